"""Record the queries of the paper's methods: python tests/data/paper_recordings.py

They are baselines, whose queries never change. So the file is written once, and only grows.
"""

from pathlib import Path

import numpy as np

import pgzoo

FILE = Path(__file__).with_suffix(".npz")
D, BUDGET = 6, 90
WEIGHTS = np.arange(1.0, D + 1)


def bowl(x):
    return float(WEIGHTS @ (x - 1) ** 2 + np.sum(x**4))


def gradient(x):
    return 2 * WEIGHTS * (x - 1) + 4 * x**3


def biased(x):
    return gradient(x) + WEIGHTS[::-1]


METHODS = {
    "rgf": lambda **more: {"method": pgzoo.RGF(q=3, **more)},
    "prgf": lambda **more: {"method": pgzoo.PRGF(q=2, **more), "prior": biased},
    "history-prgf": lambda **more: {"method": pgzoo.HistoryPRGF(q=2, memory=2, **more)},
    "ars": lambda **more: {"method": pgzoo.ARS(q=3, strong_convexity=1, **more)},
    "naive-pars": lambda **more: {"method": pgzoo.NaivePARS(q=2, **more), "prior": biased},
    "pars": lambda **more: {"method": pgzoo.PARS(q=2, **more), "prior": biased},
    "verified": lambda **more: {"method": pgzoo.PARS(2, theta="verified", **more), "prior": biased},
    "history-pars": lambda **more: {"method": pgzoo.HistoryPARS(2, directions="signs", **more)},
}


def plain(method, answer):
    return answer(bowl), method()


def in_a_ball(method, answer):
    return answer(bowl), {"project": pgzoo.Ball(0, 1), **method(lipschitz=30)}


def noisy_in_a_box(method, answer):
    walled = answer(lambda x: np.nan if x[0] > 0.3 else bowl(x))
    return pgzoo.Noisy(walled, 1e-4, seed=0), {"bounds": (-0.5, 0.6), **method()}


def derivatives(method, answer):
    return pgzoo.Directional(answer(lambda x, v: gradient(x) @ v)), method()


SETTINGS = {run.__name__: run for run in (plain, in_a_ball, noisy_in_a_box, derivatives)}
RUNS = [f"{method} {setting}" for method in METHODS for setting in SETTINGS]


def record(run, answers=None):
    """A row for each query: its numbers, and its answer, which comes from `answers` if given."""
    rows = []

    def answer(f):
        def logged(*query):
            value = f(*query) if answers is None else answers[len(rows)]
            rows.append(np.concatenate([*query, [value]]))
            return value

        return logged

    method, setting = run.split()
    objective, options = SETTINGS[setting](METHODS[method], answer)
    with pgzoo.kernels.use("numpy"):
        pgzoo.minimize(objective, np.zeros(D), budget=BUDGET, seed=3, **options)
    return np.array(rows)


def arithmetic():
    """Numbers whose last bits tell one processor's and one library's rounding from another's."""
    rows = np.log(np.arange(2.0, 2 + 40 * D)).reshape(-1, D)
    waves = np.cos(rows) + np.sin(rows**4)
    factor = np.linalg.cholesky(waves.T @ waves + np.eye(D))
    parts = [waves.ravel(), [row @ WEIGHTS for row in waves], waves @ WEIGHTS, factor.ravel()]
    return np.concatenate([*parts, np.linalg.qr(waves)[1].ravel(), np.linalg.inv(factor).ravel()])


if __name__ == "__main__":
    np.savez_compressed(FILE, arithmetic=arithmetic(), **{run: record(run) for run in RUNS})
