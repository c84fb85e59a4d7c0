"""Flip a classifier's label within a ball round an image, guided by another's gradient."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import torch
from torch import Tensor

import pgzoo

from ..paper import _networks
from . import _resnet
from ._job import Function

Logits = Callable[[Tensor], Tensor]
PAIRS = "mnist", "mnist-reversed", "resnet", "resnet-reversed"
DIGITS, SIDE = 18, 96
MNIST_RADIUS = 3.514  # the paper's
PIXEL_RADIUS = math.sqrt(0.001)  # root mean square, as in Lord, Mueller and Bertinetto


@dataclass(frozen=True)
class Attack:
    """Lower the margin of `label` below zero, or if `targeted`, that of the others over it."""

    victim: Logits
    twin: Logits
    image: np.ndarray
    label: int
    radius: float
    targeted: bool

    def project(self, x: np.ndarray) -> np.ndarray:
        return pgzoo.Ball(self.image, self.radius)(x).clip(0, 1)

    def _margin(self, logits: Tensor) -> Tensor:
        others = torch.cat([logits[: self.label], logits[self.label + 1 :]])
        return (logits[self.label] - others.max()) * (-1 if self.targeted else 1)

    @torch.inference_mode()
    def value(self, x: np.ndarray) -> float:
        return float(self._margin(self.victim(torch.tensor(x))[0]))

    @torch.inference_mode()
    def twin_value(self, x: np.ndarray) -> float:
        return float(self._margin(self.twin(torch.tensor(x))[0]))

    def gradient(self, x: np.ndarray, rng: np.random.Generator | None = None) -> np.ndarray:
        """Of the twin's margin, or with `rng`, of a random sum of its logits."""
        point = torch.tensor(x, requires_grad=True)
        logits = self.twin(point)[0]
        if rng is None:
            return torch.autograd.grad(self._margin(logits), point)[0].numpy()
        weights = torch.tensor(rng.uniform(-1, 1, len(logits)), dtype=logits.dtype)
        return torch.autograd.grad(logits @ weights, point)[0].numpy()


def gfcs(f: Function, attack: Attack, seed: int, share: float) -> None:
    """Lord, Mueller and Bertinetto (ICLR 2022): the gradient first, and the coimage second.

    Its step is this `share` of the ball's radius.
    """
    rng, x, fresh = np.random.default_rng(seed), attack.image, True
    value = f(x)
    while True:
        way = attack.gradient(x, None if fresh else rng)
        fresh = False
        for sign in (-1, 1):
            trial = attack.project(x + sign * share * attack.radius * way / np.linalg.norm(way))
            if (found := f(trial)) < value:
                x, value, fresh = trial, found, True
                break


def _digits() -> Iterator[tuple[Logits, Logits, np.ndarray]]:
    images, labels = _networks.digits()
    builds = _networks.paper_layers, _networks.second_layers
    one, other = (_networks.trained(build, images, labels).logits for build in builds)
    return ((one, other, image) for image in images[-DIGITS:])


def _photographs() -> Iterator[tuple[Logits, Logits, np.ndarray]]:
    from skimage import data, transform
    from sklearn.datasets import load_sample_images

    one, other = _resnet.pretrained("resnet18", SIDE), _resnet.pretrained("resnet50", SIDE)
    pictures = [data.chelsea(), data.coffee(), data.astronaut(), data.rocket()]
    pictures += [*load_sample_images().images, data.stereo_motorcycle()[0]]
    pictures += [np.dstack([grey] * 3) for grey in (data.camera(), data.clock())]
    for picture in pictures:
        side = min(picture.shape[:2])
        top, left = ((length - side) // 2 for length in picture.shape[:2])
        square = transform.resize(picture[top : top + side, left : left + side], (SIDE, SIDE))
        yield one, other, square.ravel()


@cache
def attacks(pair: str) -> list[Attack]:
    """Those on digits are targeted, as in the paper. Every third is held out of tuning."""
    torch.set_num_threads(1)
    found, digits = [], pair.startswith("mnist")
    for number, (one, other, image) in enumerate(_digits() if digits else _photographs()):
        victim, twin = (other, one) if pair.endswith("reversed") else (one, other)
        with torch.inference_mode():
            label = int(victim(torch.tensor(image))[0].argmax())
        label = (label + 1 + number % 9) % 10 if digits else label
        radius = MNIST_RADIUS if digits else PIXEL_RADIUS * math.sqrt(image.size)
        found.append(Attack(victim, twin, image, label, radius, targeted=digits))
    return found
