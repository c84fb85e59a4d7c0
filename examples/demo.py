"""Test a digit classifier that only gives scores: how small a change makes it misread an image?

    python examples/demo.py [picture.png]

The default method searches 784 pixels, alone and then with a prior. The prior is the gradient of a
network of our own, which has seen none of the classifier's training digits.
"""

from functools import partial

import numpy as np
from digits import TRAINING, Classifier, compare, flip, load_digits, picture_path

import pgzoo

OURS = 1_000  # digits for our own network

if __name__ == "__main__":
    picture, rng = picture_path(__doc__), np.random.default_rng(0)
    images, labels = load_digits(rng)
    classifier = Classifier(images[OURS:TRAINING], labels[OURS:TRAINING], rng)
    twin = Classifier(images[:OURS], labels[:OURS], rng)

    def guided(image: np.ndarray, label: int) -> pgzoo.Result:
        return flip(classifier, image, label, prior=lambda x: twin.lead_gradient(x, label))

    ways = {"without a prior": partial(flip, classifier), "with a prior": guided}
    compare(classifier, images[TRAINING:], labels[TRAINING:], ways, picture)
