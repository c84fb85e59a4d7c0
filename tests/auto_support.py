"""Problems with known answers, for the tests of the default method."""

import numpy as np

import pgzoo


class Bowl:
    """A rotated quadratic whose least value, zero, is at `centre`."""

    def __init__(self, d, condition=100.0, seed=0):
        rng = np.random.default_rng(seed)
        rotation = np.linalg.qr(rng.standard_normal((d, d)))[0]
        self.root = np.sqrt(np.geomspace(1, condition, d))[:, None] * rotation
        self.centre = rng.standard_normal(d)
        self.x0 = np.zeros(d)
        self.start = self(self.x0)

    def __call__(self, x):
        return float(np.sum((self.root @ (x - self.centre)) ** 2))

    def gradient(self, x):
        return 2 * self.root.T @ (self.root @ (x - self.centre))

    def oracle(self, kind):
        return self if kind == "values" else pgzoo.Directional(lambda x, v: self.gradient(x) @ v)


def queries_to(bowl, gap, *, factor=1.0, seed=0, **options):
    """How many queries bring `factor` times the bowl down to a relative `gap`."""
    result = pgzoo.minimize(
        lambda x: factor * bowl(x),
        bowl.x0,
        budget=200 * bowl.x0.size,
        target=factor * gap * bowl.start,
        seed=seed,
        **options,
    )
    assert result.status is pgzoo.Status.TARGET
    return result.nfev
