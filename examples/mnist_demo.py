"""The paper's experiment: fool a digit classifier, with and without the history prior.

python examples/mnist_demo.py [picture.png]
"""

from functools import partial

import numpy as np
from digits import TRAINING, Classifier, compare, flip, load_digits, picture_path

import pgzoo

METHODS = {  # the paper's settings, with its step size of 0.2
    "without a prior": pgzoo.RGF(q=20, lipschitz=5.0),
    "history prior": pgzoo.HistoryPRGF(q=20, lipschitz=5.0),
}

if __name__ == "__main__":
    picture, rng = picture_path(__doc__), np.random.default_rng(0)
    images, labels = load_digits(rng)
    classifier = Classifier(images[:TRAINING], labels[:TRAINING], rng)
    ways = {name: partial(flip, classifier, method=method) for name, method in METHODS.items()}
    compare(classifier, images[TRAINING:], labels[TRAINING:], ways, picture)
