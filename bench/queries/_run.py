"""Run a solver over problems, conditions and seeds, storing each score as it arrives."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ._problems import catalogue
from ._results import BUDGETS, GRID, Key, Score, read, write
from ._solvers import OURS, SOLVERS
from ._task import Finished, load


def _checkpoints(solver: str, key: Key, budget: int) -> list[float]:
    reach = min(budget, SOLVERS[solver].cap(catalogue()[key.problem].d))
    return [multiple for multiple in GRID if multiple <= reach]


def score(solver: str, budget: int, verdicts: bool, key: Key) -> Score:
    """One run of at most `budget` queries per variable, or one for each of `BUDGETS` up to it."""
    d = catalogue()[key.problem].d
    checkpoints = _checkpoints(solver, key, budget)
    shorter = [b for b in BUDGETS if b < checkpoints[-1]] if SOLVERS[solver].per_budget else []
    digits: list[float] = []
    verdict = None
    start = time.process_time()
    for multiple in [*shorter, checkpoints[-1]]:
        queries = int(multiple * d)
        task = load(*key, budget=queries)
        if verdicts and solver == OURS:
            task.insist()
        with suppress(Finished), warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            verdict = SOLVERS[solver].solve(task, queries, key.seed)
        digits += [task.digits_after(m * d) for m in checkpoints[len(digits) :] if m <= multiple]
    return Score(time.process_time() - start, tuple(digits), verdict or "")


def _one_thread() -> None:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)

    threadpool_limits(1)


def run(
    solver: str, keys: Iterable[Key], budget: int, jobs: int, path: Path, verdicts: bool
) -> None:
    """A peer runs only what `path` lacks. Ours reruns all, and replaces what `path` held."""
    scores = {} if solver == OURS else read(path)
    missing = [
        key
        for key in keys
        if len(_checkpoints(solver, key, budget)) > len(scores.get(key, Score(0, ())).digits)
    ]
    _one_thread()
    with ExitStack() as stack:
        each = map
        if jobs > 1:
            pool = ProcessPoolExecutor(jobs, initializer=_one_thread)
            stack.callback(pool.shutdown, cancel_futures=True)
            each = pool.map
        results = each(partial(score, solver, budget, verdicts), missing)
        for key in tqdm(missing, desc=solver, disable=None):
            try:
                scores[key] = next(results)
            except Exception as error:
                raise RuntimeError(f"{solver} failed on {key}") from error
            write(path, scores)
