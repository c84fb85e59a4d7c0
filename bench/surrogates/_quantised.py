"""Adapt a quantised network that only runs forwards, with its float twin as the surrogate.

A 64-32-16-10 ReLU network is trained on scikit-learn's digits, then cut to 4-bit weights and
8-bit activations. The images now arrive shifted by a pixel. The variables are a gain and an offset
for each unit, and the objective is the loss on the shifted images plus a pull towards no change.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ._pair import GAP, Pair, cached, cross_entropy, cross_entropy_gradient, minimum

HIDDEN = (32, 16)
WEIGHT_LEVELS = 7  # On each side of zero.
ACTIVATION_LEVELS = 255
DECAY = 1e-2


@dataclass(frozen=True)
class _Network:
    """`steps` holds the spacing of each hidden layer's activations, if they are rounded."""

    weights: list[np.ndarray]
    biases: list[np.ndarray]
    images: np.ndarray
    labels: np.ndarray
    steps: tuple[float, ...] = ()

    def _split(self, x: np.ndarray) -> list[np.ndarray]:
        return np.split(x.reshape(2, -1, 1), np.cumsum(HIDDEN), axis=1)

    def forward(self, x: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Each layer's weighted sums, and its outputs."""
        sums, outputs = [], []
        for k, (gain, offset) in enumerate(self._split(x)):
            sums.append(self.weights[k] @ (outputs[-1] if k else self.images))
            output = sums[k] * (1 + gain) + (self.biases[k] + offset)
            if k < len(self.steps):
                output = np.rint(output / self.steps[k]).clip(0, ACTIVATION_LEVELS) * self.steps[k]
            elif k < len(HIDDEN):
                output = np.maximum(output, 0)
            outputs.append(output)
        return sums, outputs

    def value(self, x: np.ndarray) -> float:
        return cross_entropy(self.forward(x)[1][-1], self.labels) + DECAY / 2 * float(x @ x)

    def gradient(self, x: np.ndarray) -> np.ndarray:
        sums, outputs = self.forward(x)
        delta = cross_entropy_gradient(outputs[-1], self.labels)
        layers = []
        for k, (gain, _) in reversed(list(enumerate(self._split(x)))):
            layers.insert(0, [(delta * sums[k]).sum(axis=1), delta.sum(axis=1)])
            if k:
                delta = self.weights[k].T @ (delta * (1 + gain)) * (outputs[k - 1] > 0)
        return np.hstack(layers).ravel() + DECAY * x


def _train() -> dict[str, np.ndarray]:
    from sklearn.datasets import load_digits
    from sklearn.neural_network import MLPClassifier

    digits = load_digits()
    network = MLPClassifier(HIDDEN, alpha=0.01, max_iter=1000, random_state=0)
    network.fit(digits.data / 16, digits.target)
    shifted = np.roll(digits.images, 1, axis=2).reshape(-1, 64) / 16
    arrays = {"images": shifted.T.copy(), "labels": digits.target}
    for k, (weights, biases) in enumerate(zip(network.coefs_, network.intercepts_, strict=True)):
        arrays |= {f"weights{k}": weights.T.copy(), f"biases{k}": biases[:, None]}
    return arrays


def _rounded(weights: np.ndarray) -> np.ndarray:
    step = np.abs(weights).max(axis=1, keepdims=True) / WEIGHT_LEVELS
    return np.rint(weights / step) * step


def build() -> Pair:
    """The target is the gap that rounding allows, by a rule that involves no benchmarked solver.

    Exact gradients minimise the network with rounded weights and unrounded activations, from the
    cold and the warm start. Round each end point the true function is sampled 100 times, near
    enough to change only the rounding. f* is the lower of the two means. The target is the higher
    mean plus three deviations, or the usual relative gap above f* if that is more.
    """
    arrays, layers = cached("quantised", _train), range(len(HIDDEN) + 1)
    weights, biases = ([arrays[f"{kind}{k}"] for k in layers] for kind in ("weights", "biases"))
    twin = _Network(weights, biases, arrays["images"], arrays["labels"])
    unrounded = replace(twin, weights=[_rounded(layer) for layer in weights])
    x0 = np.zeros(2 * sum(map(len, biases)))
    # Twice the range seen at the start leaves room for the gains to grow.
    ranges = [2 * output.max() for output in unrounded.forward(x0)[1][:-1]]
    true = replace(unrounded, steps=tuple(top / ACTIVATION_LEVELS for top in ranges))

    def reference() -> dict[str, np.ndarray]:
        warm = minimum(twin, x0)
        nudges = np.random.default_rng(0).normal(0, 1e-3, (100, x0.size))
        ends = [minimum(unrounded, start) for start in (x0, warm)]
        samples = [[true.value(end + nudge) for nudge in nudges] for end in ends]
        return {"warm": warm, "samples": np.array(samples)}

    found = cached("quantised-reference", reference)
    means, deviations = found["samples"].mean(axis=1), found["samples"].std(axis=1)
    f_star = float(means.min())
    target = max(float((means + 3 * deviations).max()), f_star + GAP * (true.value(x0) - f_star))
    return Pair(true.value, twin, x0, found["warm"], f_star, target)
