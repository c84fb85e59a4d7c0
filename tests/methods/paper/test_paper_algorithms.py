"""Each method against the paper's pseudocode, replayed on the directions that the run drew."""

import math

import numpy as np
import pytest

import pgzoo
from pgzoo import problems

PROBLEM = problems.f2(16)
D, Q, L, ITERATIONS = PROBLEM.d, 4, 3.0, 100
NAMES = ["RGF", "PRGF", "HistoryPRGF", "ARS", "NaivePARS", "PARS", "verified", "HistoryPARS"]
VARIANTS = {
    "plain": {},
    "strongly convex": {"tau": PROBLEM.strong_convexity},
    "restart": {"restart": True},
    "projected": {"project": pgzoo.Ball(PROBLEM.x0, 6.0)},
}


def prior_at(x):
    """Good enough for PARS's ceiling on D to matter."""
    gradient = PROBLEM.gradient(x)
    return gradient / np.linalg.norm(gradient) + np.cos(np.arange(D)) / 4


class Tape:
    """An oracle that keeps its derivative queries, and then checks a replay against them."""

    values = staticmethod(PROBLEM.values)

    def __init__(self):
        self.calls = []

    def derivatives(self, x, directions):
        self.calls.append((x.copy(), directions.copy()))
        return directions @ PROBLEM.gradient(x)

    def replay(self, y, prior, q):
        """The gradient's parts along the prior and along the random directions of the next call."""
        x, rows = self.calls.pop(0)
        k = int(prior is not None)
        assert np.allclose(x, y, rtol=0, atol=1e-8)
        assert len(rows) == k + q
        assert np.allclose(rows @ rows.T, np.eye(k + q))
        if k:
            assert abs(rows[0] @ prior) == pytest.approx(np.linalg.norm(prior))
        slopes = rows @ PROBLEM.gradient(x)
        return slopes[:k] @ rows[:k], slopes[k:] @ rows[k:]


def theta_of(quality):
    return (quality + Q / (D - 1) * (1 - quality)) / (L * (quality + (D - 1) / Q * (1 - quality)))


def squared_norm(along, across, factor=1):
    return along @ along + factor * (D - 1) / Q * (across @ across)


def greedy(name, tape, project):
    x = PROBLEM.x0
    step = tape.calls[0][1][0]
    for _ in range(ITERATIONS):
        prior = {"RGF": None, "PRGF": prior_at(x), "HistoryPRGF": step}[name]
        x, before = project(x - sum(tape.replay(x, prior, Q)) / L), x
        step = x - before
    return x


def accelerated(name, tape, project, tau, restart):
    x = m = PROBLEM.x0
    gamma, last, norms, step = L, math.inf, [], tape.calls[0][1][0]
    theta = {"ARS": (Q / D) ** 2, "NaivePARS": ((Q + 1) / D) ** 2}.get(name, 1e-8) / L

    def blend(theta):
        alpha = max(np.roots([1, theta * (gamma - tau), -theta * gamma]))
        beta = alpha * gamma / (gamma + alpha * tau)
        return alpha, (1 - beta) * x + beta * m

    def allowed(theta):
        along, across = tape.replay(blend(theta)[1], prior, Q)
        return theta_of(along @ along / squared_norm(along, across, 2))

    for _ in range(ITERATIONS):
        prior = {"ARS": None, "HistoryPARS": step}.get(name, prior_at(x))
        if name == "PARS":
            theta = 0.0
            for _ in range(2):
                along, _ = tape.replay(blend(theta)[1], prior, 0)
                theta = theta_of(min(0.6, along @ along / np.mean(norms[-10:] or [math.inf])))
        elif name == "verified":
            theta = 0.9 * allowed(0.0)
            while theta > theta_of(0) and theta > (limit := allowed(theta)):
                theta = 0.9 * limit
            theta = max(theta, theta_of(0))
        alpha, y = blend(theta)
        gamma = (1 - alpha) * gamma + alpha * tau
        along, across = tape.replay(y, prior, Q)
        g1, g2 = along + across, along + (D - 1) / Q * across
        if name in ("ARS", "NaivePARS"):
            g2 = D / (Q + (prior is not None)) * g1
        pull = alpha / gamma * tau
        x, m = project(y - g1 / L), project((1 - pull) * m + pull * y - theta / alpha * g2)
        step = x - y
        norms.append(squared_norm(along, across))
        if name == "HistoryPARS":
            theta = theta_of(along @ along / norms[-1])
        rose, last = PROBLEM(y) > last, PROBLEM(y)
        if restart and rose:
            m, gamma, last = x, L, math.inf
    return x


def check(name, tau=0.0, restart=False, project=None):
    options = {"q": Q, "lipschitz": L}
    if not name.endswith("RGF"):
        options |= {"strong_convexity": tau, "restart": restart}
    if name == "verified":
        options["theta"] = name
    tape = Tape()
    result = pgzoo.minimize(
        tape,
        PROBLEM.x0,
        method=getattr(pgzoo, name, pgzoo.PARS)(**options),
        prior=prior_at if name in ("PRGF", "NaivePARS", "PARS", "verified") else None,
        project=project,
        budget=10**6,
        max_iterations=ITERATIONS,
        seed=0,
    )
    if name.endswith("RGF"):
        x = greedy(name, tape, project or np.asarray)
    else:
        x = accelerated(name, tape, project or np.asarray, tau, restart)
    assert not tape.calls
    assert np.allclose(result.iterate, x, rtol=0, atol=1e-8)
    return x


@pytest.mark.parametrize("name", NAMES)
def test_the_method_follows_its_pseudocode(name):
    plain = check(name)
    for variant in ["projected"] if name.endswith("RGF") else list(VARIANTS)[1:]:
        assert not np.allclose(check(name, **VARIANTS[variant]), plain), f"{variant} had no effect"


@pytest.mark.parametrize(
    ("name", "values"),
    [("RGF", 5), ("ARS", 5), ("PRGF", 6), ("HistoryPARS", 6), ("NaivePARS", 6), ("PARS", 10)],
)
def test_an_iteration_costs_what_the_paper_counts(name, values):
    spent = []
    pgzoo.minimize(
        pgzoo.FiniteDifference(PROBLEM, step=1e-6),
        PROBLEM.x0,
        method=getattr(pgzoo, name)(q=Q, lipschitz=L),
        prior=prior_at if name in ("PRGF", "NaivePARS", "PARS") else None,
        budget=1000,
        max_iterations=10,
        callback=lambda now: spent.append(now.nfev),
        seed=0,
    )
    assert np.diff(spent).tolist() == [values] * 9
