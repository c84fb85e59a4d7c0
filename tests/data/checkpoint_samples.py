"""Write this release's sample checkpoints: python tests/data/checkpoint_samples.py

Each release's go in a folder of their own, each file beside a JSON copy of what it must read as.
The folder of a release that is out is never written again.
"""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np

import pgzoo

FOLDER = Path(__file__).parent / "checkpoints"
BUDGET = 70


def bowl(x):
    x = np.asarray(x, float).reshape(-1)
    return float(np.arange(1, x.size + 1) @ (x - 1) ** 2 + np.sum(x**4))


def slope(x, v):
    return float((2 * np.arange(1, x.size + 1) * (x - 1) + 4 * x**3) @ v)


def auto(watch, **options):
    return pgzoo.minimize(watch(bowl), np.zeros(20), **options)


def surrogate(watch, **options):
    prior = pgzoo.Surrogate(lambda x: bowl(x + 0.125), cost=0.25)
    return pgzoo.minimize(watch(bowl), np.zeros(8), prior=prior, **options)


def shaped(watch, **options):
    f, x0 = watch(lambda x: -bowl(x)), np.zeros((2, 3), np.float32)
    method = pgzoo.HistoryPARS(q=2, directions="signs")
    return pgzoo.maximize(f, x0, bounds=(-0.5, 0.75), scale=2, method=method, **options)


def derivatives(watch, **options):
    oracle, method = pgzoo.Directional(watch(slope)), pgzoo.HistoryPRGF(q=3, lipschitz=40)
    return pgzoo.minimize(oracle, np.zeros(6), method=method, project=pgzoo.Ball(0, 1), **options)


def random(watch, **options):
    f = pgzoo.Stochastic(watch(lambda x, seed: bowl(x) + np.sin(seed) * (5 + x[0])))
    return pgzoo.minimize(f, np.zeros(20), **options)


def fit(watch, **options):
    def residuals(x):
        x = np.array(list(x.values()))
        return np.append(np.sqrt(np.arange(1, 13)) * (x - 1), x**2)

    return pgzoo.least_squares(watch(residuals), {f"k{i}": 0.0 for i in range(12)}, **options)


def constrained(watch, **options):
    simulate = pgzoo.Constrained(watch(lambda x: (bowl(x), [x @ x - 3])))
    return pgzoo.minimize(simulate, np.zeros(12), **options)


PROBLEMS = {
    run.__name__: run for run in (auto, surrogate, shaped, derivatives, random, fit, constrained)
}


def write(name, folder):
    """The file as a kill during call 40 would leave it, and as the run's end does."""
    calls = []

    def watch(f):
        def watched(*arguments):
            calls.append(arguments)
            if len(calls) == 40:
                shutil.copy(file, folder / f"{name}-killed.pgzoo")
            return f(*arguments)

        return watched

    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "run")
        PROBLEMS[name](watch, budget=BUDGET, seed=1, checkpoint=file)
        shutil.copy(file, folder / f"{name}-ended.pgzoo")


def main():
    folder = FOLDER / pgzoo.__version__
    folder.mkdir(parents=True, exist_ok=True)
    for name in PROBLEMS:
        write(name, folder)
    for file in folder.glob("*.pgzoo"):
        fields = pgzoo.read_checkpoint(file).to_dict()
        del fields["message"]
        file.with_suffix(".json").write_text(json.dumps(fields) + "\n")


if __name__ == "__main__":
    main()
