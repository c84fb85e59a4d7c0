"""What the paper proves, as functions: of one estimate, of a run, and of a gap to be reached.

The theorems are for a convex function whose gradient has the Lipschitz constant `lipschitz`, exact
derivatives, directions from the sphere, and no constraints. A gap is a value less the minimum.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from pgzoo import _checks
from pgzoo.methods.core.solver import Method
from pgzoo.methods.paper.methods import ARS, PARS, PRGF, RGF, HistoryPRGF, fit_q

__all__ = [
    "Guarantee",
    "best_step",
    "difference_error",
    "expected_quality",
    "failure_probability",
    "history_quality",
    "second_moment",
    "theta",
]

_MOST_ITERATIONS = 2**200


def difference_error(lipschitz: float, step: float, noise: float = 0.0) -> float:
    """The most that a forward difference errs by (Proposition 1).

    Parameters
    ----------
    lipschitz : float
        A Lipschitz constant of the gradient.
    step : float
        The difference step.
    noise : float
        The most by which a value errs.

    Returns
    -------
    float
        The bound.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> round(pgzoo.theory.difference_error(4.0, 0.001, noise=1e-6), 6)
    0.004
    """
    lipschitz = _checks.positive("lipschitz", lipschitz, or_zero=True)
    step = _checks.positive("step", step)
    return lipschitz * step / 2 + 2 * _checks.positive("noise", noise, or_zero=True) / step


def best_step(lipschitz: float, noise: float) -> float:
    """The forward difference step at which `difference_error` is least.

    Parameters
    ----------
    lipschitz : float
        A Lipschitz constant of the gradient.
    noise : float
        The most by which a value errs.

    Returns
    -------
    float
        The step.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> round(pgzoo.theory.best_step(4.0, 1e-6), 6)
    0.001
    """
    return 2 * math.sqrt(
        _checks.positive("noise", noise) / _checks.positive("lipschitz", lipschitz)
    )


def expected_quality(d: int, q: int, prior_quality: float | None = None, priors: int = 1) -> float:
    """The mean share of the squared gradient that the projection g1 holds (Lemma 2).

    Parameters
    ----------
    d, q : int
        The numbers of variables and of random directions.
    prior_quality : float, optional
        The paper's D: the share of the squared gradient that lies along the priors. `None` means
        that there are none.
    priors : int, default 1
        Their number.

    Returns
    -------
    float
        The paper's E[C].

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> round(pgzoo.theory.expected_quality(101, 10, prior_quality=0.5), 2)
    0.55
    """
    quality, sampled = _shares(d, q, prior_quality, priors)
    return quality + sampled * (1 - quality)


def second_moment(d: int, q: int, prior_quality: float | None = None, priors: int = 1) -> float:
    """The mean squared length of the unbiased g2, over that of the gradient (C.2).

    Parameters
    ----------
    d, q, prior_quality, priors
        As in `expected_quality`.

    Returns
    -------
    float
        The ratio.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> round(pgzoo.theory.second_moment(100, 10), 2)
    10.0
    """
    quality, sampled = _shares(d, q, prior_quality, priors)
    return quality + (1 - quality) / sampled


def theta(d: int, q: int, prior_quality: float | None = None, priors: int = 1) -> float:
    """The largest theta that Algorithm 2 allows.

    Parameters
    ----------
    d, q, prior_quality, priors
        As in `expected_quality`.

    Returns
    -------
    float
        Theta times L-hat.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> round(pgzoo.theory.theta(100, 10), 4)
    0.01
    """
    settings = d, q, prior_quality, priors
    return expected_quality(*settings) / second_moment(*settings)


def history_quality(d: int, q: int, ratio: float, iterations: int) -> float:
    """A floor for E[C] in an iteration of History-PRGF (B.4).

    Parameters
    ----------
    d, q : int
        The numbers of variables and of random directions.
    ratio : float
        The true constant over the method's: L / L-hat.
    iterations : int
        Which iteration.

    Returns
    -------
    float
        The floor.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> round(pgzoo.theory.history_quality(101, 10, ratio=1.0, iterations=50), 2)
    0.1
    """
    _, sampled = _shares(d, q, 0.0, 1)
    kept = (1 - _share("ratio", ratio)) ** 2 * (1 - sampled)
    return sampled * (1 - kept ** _checks.whole("iterations", iterations)) / (1 - kept)


def failure_probability(d: int, q: int) -> float:
    """The chance that one of the verified PARS's estimates overrates the prior (C.3).

    Parameters
    ----------
    d, q : int
        The numbers of variables and of random directions.

    Returns
    -------
    float
        The probability.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> round(pgzoo.theory.failure_probability(2000, 50), 4)
    0.0011
    """
    _, sampled = _shares(d, q, 0.0, 1)
    if sampled == 1:
        return 0.0
    # The distribution function of Beta(a, b) at half its mean, as a hypergeometric series.
    a, b, x = q / 2, (d - 1 - q) / 2, sampled / 2
    total, term, n = 0.0, 1.0, 0
    while total + term > total:
        total, term, n = total + term, term * x * (a + b + n) / (a + 1 + n), n + 1
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    return total * math.exp(a * math.log(x) + b * math.log1p(-x) - log_beta) / a


@dataclass(frozen=True)
class Guarantee:
    """What the theorems promise for a method on a convex problem, before a query is spent.

    Parameters
    ----------
    method : method object
        An `RGF`, `PRGF`, `HistoryPRGF`, `ARS` or `PARS(theta="verified")`, whose own `lipschitz` is
        at least the true one. The last holds unless a verification fails.
    d : int
        The number of variables.
    lipschitz : float
        The true constant, or an upper bound.
    radius : float
        How far from the minimiser a point as good as the start can be. `ARS` and `PARS` need only
        the start's own distance.
    initial_gap : float, optional
        The gap at the start; by default the most that `radius` allows.
    strong_convexity : float, default 0
        A lower bound on the curvature.
    prior_quality : float, default 0
        For `PRGF` with one prior, a floor for D that holds at every iteration.

    Raises
    ------
    TypeError, ValueError
        No theorem covers the method, or a number is out of range.

    Examples
    --------
    >>> method = pgzoo.ARS(q=10, lipschitz=2.0)
    >>> promise = pgzoo.theory.Guarantee(method, d=64, lipschitz=2.0, radius=8.0)
    >>> promise.gap(promise.iterations(gap=0.1)) <= 0.1
    True
    """

    method: Any
    d: int
    lipschitz: float
    radius: float
    initial_gap: float | None = None
    strong_convexity: float = 0.0
    prior_quality: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "d", _checks.whole("d", self.d))
        _checks.positive("lipschitz", self.lipschitz)
        _checks.positive("radius", self.radius)
        if self.initial_gap is not None:
            _checks.positive("initial_gap", self.initial_gap)
        tau = _checks.positive("strong_convexity", self.strong_convexity, or_zero=True)
        if tau > self.lipschitz:
            raise ValueError(f"strong_convexity={tau} cannot exceed lipschitz={self.lipschitz}")
        _check_covered(self.method, self.lipschitz, tau)
        if _share("prior_quality", self.prior_quality) and not isinstance(self.method, PRGF):
            raise ValueError(f"prior_quality is for PRGF, not {type(self.method).__name__}")
        _shares(self.d, self._q, 0.0 if self._priors else None, self._priors)

    def bounds(self, iterations: int) -> dict[str, float]:
        """Each theorem that applies after so many iterations, and its bound on the mean gap."""
        steps = _checks.whole("iterations", iterations, 0)
        if isinstance(self.method, (ARS, PARS)):
            return self._accelerated(steps)
        return self._greedy(steps) | self._history(steps)

    def gap(self, iterations: int) -> float:
        """The least of `bounds`."""
        return min(self.bounds(iterations).values())

    def iterations(self, gap: float, confidence: float | None = None) -> int:
        """The fewest iterations after which the mean gap is sure to be at most `gap`.

        With `confidence`, a single run is within `gap` with that probability, by Markov's
        inequality.
        """
        wanted = _checks.positive("gap", gap)
        if confidence is not None:
            if not 0 < _checks.real("confidence", confidence) < 1:
                raise ValueError(f"confidence must lie between 0 and 1, not {confidence}")
            wanted *= 1 - confidence
        low, high = -1, _MOST_ITERATIONS
        if self.gap(high) > wanted:
            raise ValueError(f"gap={gap} is too small: it would take over {high:.0e} iterations")
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.gap(middle) <= wanted else (middle, high)
        return high

    def queries(
        self, gap: float, confidence: float | None = None, *, derivatives: bool = False
    ) -> int:
        """What those `iterations` cost: in values, or with `derivatives` in directional ones."""
        if isinstance(self.method, PARS):
            raise ValueError(
                "the verified PARS spends a random number of queries an iteration: "
                "ask for iterations(), or use ARS, which has the same guarantee"
            )
        return self.iterations(gap, confidence) * (self._q + self._priors + (not derivatives))

    @property
    def _priors(self) -> int:
        return getattr(self.method, "memory", int(isinstance(self.method, (PRGF, PARS))))

    @property
    def _q(self) -> int:
        return fit_q(self.method.q, self.d, self._priors)

    @property
    def _start(self) -> float:
        return self.initial_gap or self.lipschitz * self.radius * self.radius / 2

    def _greedy(self, steps: int) -> dict[str, float]:
        prior = self.prior_quality if self._priors else None
        # Of a longer memory, only one step is sure to be there and independent of the others.
        quality = expected_quality(self.d, self._q, prior)
        rate = quality * (2 - self.lipschitz / self.method.lipschitz) / self.method.lipschitz
        bounds = {"Theorem 1": 2 * self.radius * self.radius / (rate * (steps + 1))}
        # Without strong convexity this says only that a greedy step never rises.
        bounds["Theorem 2"] = self._start * math.exp(-self.strong_convexity * rate * steps)
        return bounds

    def _history(self, steps: int) -> dict[str, float]:
        d, q, constant = self.d, self._q, self.lipschitz
        bounds: dict[str, float] = {}
        if q * self.method.lipschitz > (d - 1) * constant:
            return bounds
        if not isinstance(self.method, HistoryPRGF) or self.method.memory != 1 or d < 4:
            return bounds
        if (later := steps - math.ceil(d / q)) > 0:
            scale = 2 * constant * d / q * self.radius * self.radius
            bounds["Theorem 3"] = (32 / q + 2) * scale / (later + 1)
        rate = q / d * self.strong_convexity / constant
        if 0 < rate <= 0.2 and steps * q >= 5 * d:
            bounds["Theorem 4"] = 2 * self._start * math.exp(-0.1 * rate * steps)
        return bounds

    def _accelerated(self, steps: int) -> dict[str, float]:
        used, tau = self.method.lipschitz, self.method.strong_convexity
        progress = steps * self._q / (self.d - self._priors)  # the sum of sqrt(theta L-hat)
        potential = self._start + used * self.radius * self.radius / 2
        bounds = {"Theorem 5": potential / (1 + progress / 2) ** 2}
        if tau:
            bounds["C.6"] = potential * math.exp(-math.sqrt(tau / used) * progress)
        return bounds


def _check_covered(method: Any, lipschitz: float, strong_convexity: float) -> None:
    """Refuse a method of which nothing is proved."""
    covered = 'RGF, PRGF, HistoryPRGF, ARS or PARS(theta="verified")'
    if not isinstance(method, Method):
        raise TypeError(f"method must be an object: {covered}; not {_checks.describe(method)}")
    if not isinstance(method, (RGF, PRGF, HistoryPRGF, ARS, PARS)) or (
        isinstance(method, PARS) and method.theta != "verified"
    ):
        raise ValueError(f"no theorem covers this {type(method).__name__}: use {covered}")
    if method.lipschitz is None or method.lipschitz < lipschitz:
        raise ValueError(
            f"the method's lipschitz must be given and at least the true {lipschitz}, "
            f"not {method.lipschitz}"
        )
    if method.directions != "sphere":
        raise ValueError(f'the theorems need directions="sphere", not {method.directions!r}')
    if isinstance(method, (ARS, PARS)):
        if method.restart:
            raise ValueError("no theorem covers restart=True: leave it out")
        if method.strong_convexity > strong_convexity:
            raise ValueError(
                f"the method's strong_convexity={method.strong_convexity} cannot exceed the "
                f"problem's strong_convexity={strong_convexity}"
            )


def _share(name: str, value: Any) -> float:
    if not 0 <= _checks.real(name, value) <= 1:
        raise ValueError(f"{name} must be from 0 to 1, not {value}")
    return float(value)


def _shares(d: int, q: int, prior_quality: float | None, priors: int) -> tuple[float, float]:
    """D, and the share of the priors' complement that the random directions span."""
    d, q = _checks.whole("d", d), _checks.whole("q", q)
    k = 0 if prior_quality is None else _checks.whole("priors", priors)
    if q + k > d:
        raise ValueError(f"q={q} and {k} prior(s) are more directions than d={d} allows")
    return 0.0 if prior_quality is None else _share("prior_quality", prior_quality), q / (d - k)
