"""Fits that have a coarse model: two meshes, two time steps, and two battery models."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.linalg import solve_banded
from scipy.optimize import least_squares

from bench.queries._problems import Problem
from bench.surrogates._pair import cached

Function = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Pair:
    """`cost` is the time of a coarse call over that of a true one, or its share of the work."""

    problem: Problem
    coarse: Function
    cost: float
    warm: np.ndarray
    """The coarse model's minimum."""


def _pair(name: str, true: Function, coarse: Function, x0: np.ndarray, cost: float) -> Pair:
    def solve() -> dict[str, np.ndarray]:
        options = {"ftol": 1e-10, "xtol": 1e-10, "gtol": None, "diff_step": 1e-5}
        warm = least_squares(lambda z: coarse(z - 1), x0 + 1, **options).x
        return {
            "warm": warm - 1,
            "least": 2 * least_squares(lambda z: true(z - 1), warm, **options).cost,
        }

    found = cached(f"fit-{name}", solve)
    return Pair(Problem(true, x0, float(found["least"]), 0.1), coarse, cost, found["warm"])


def _measured(values: np.ndarray, noise: float) -> np.ndarray:
    draws = np.random.default_rng(0).standard_normal(values.shape)
    return values + noise * np.sqrt(np.mean(values**2)) * draws


def _fitted(name: str, model: Callable, levels: tuple, truth: np.ndarray, cost: float) -> Pair:
    """Data from the fine `model` at the `truth`, with 0.5% of noise, fitted from zeros."""
    data = _measured(model(truth, levels[0]), 0.005)
    true, coarse = (lambda x, level=level: model(x, level) - data for level in levels)
    return _pair(name, true, coarse, np.zeros(len(truth)), cost)


def conductivity() -> Pair:
    """The PDE of the surrogate benchmark, with its prior term as further residuals."""
    from bench.surrogates import _pde

    readings = cached("pde", _pde._measure)["readings"]

    def residuals(misfit: _pde._Misfit, m: np.ndarray) -> np.ndarray:
        try:
            return np.append(misfit._solve(m)[2], m / _pde.PRIOR_DEVIATION)
        except (np.linalg.LinAlgError, ValueError):
            return np.full(readings.size + m.size, np.nan)

    true, coarse = (partial(residuals, _pde._Misfit(n, readings)) for n in (_pde.FINE, _pde.COARSE))
    return _pair("conductivity", true, coarse, np.zeros(_pde.PATCHES**2), 0.15)


def fin(d: int) -> Pair:
    """Temperatures along a cooled rod, heated at three places in turn, against its conductivity."""

    def temperatures(x: np.ndarray, cells: int) -> np.ndarray:
        nodes = np.linspace(0, 1, cells + 1)
        k = np.exp(np.interp((nodes[1:] + nodes[:-1]) / 2, np.linspace(0, 1, d), x)) * cells**2
        bands = np.array([np.append(0, -k[1:-1]), k[1:] + k[:-1] + 5, np.append(-k[1:-1], 0)])
        heat = 100 * np.exp(-(((nodes[1:-1, None] - [0.15, 0.5, 0.85]) / 0.1) ** 2))
        fields = solve_banded((1, 1), bands, heat, check_finite=False).T
        return np.ravel([np.interp(np.arange(1, 40) / 40, nodes[1:-1], u) for u in fields])

    return _fitted(f"fin-{d}", temperatures, (800, 40), np.sin(np.linspace(1, 7, d)), 0.05)


def food_web(species: int) -> Pair:
    """Rates of a Lotka-Volterra system, by Heun's method with short and with long steps."""
    rng = np.random.default_rng(species)
    signs = np.triu(rng.choice([-1.0, 1.0], (species, species)), 1)
    signs, starts = signs - signs.T - np.eye(species), rng.uniform(0.2, 2, (species, 4))

    def populations(x: np.ndarray, steps: int) -> np.ndarray:
        growth, meetings = (
            np.exp(x[:species, None]),
            signs * np.exp(x[species:]).reshape(signs.shape),
        )
        y, seen, h = np.log(starts), [], 0.4 / steps
        for i in range(8 * steps):
            first = growth + meetings @ np.exp(y) / 2
            y = y + h / 2 * (first + growth + meetings @ np.exp(y + h * first) / 2)
            seen += [np.exp(y)] * (i % steps == steps - 1)
        return np.ravel(seen)

    truth = rng.uniform(-0.6, 0.6, species + species**2)
    return _fitted(f"food-web-{species}", populations, (10, 1), truth, 0.1)


def battery() -> Pair:
    """PyBaMM's DFN, with its SPMe as the coarse model: five parameters from two discharges."""
    os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
    import pybamm

    names = [
        "Negative particle diffusivity [m2.s-1]",
        "Positive particle diffusivity [m2.s-1]",
        "Cation transference number",
        "Positive electrode conductivity [S.m-1]",
        "Positive electrode active material volume fraction",
    ]
    values, current = pybamm.ParameterValues("Chen2020"), "Current function [A]"
    nominal, spans = np.array([values[name] for name in names]), np.array([1, 1, 0.5, 1, 0.1])
    values.update(dict.fromkeys([*names, current], "[input]"))
    simulations = [
        pybamm.Simulation(model, parameter_values=values, solver=pybamm.IDAKLUSolver(1e-8, 1e-8))
        for model in (pybamm.lithium_ion.DFN(), pybamm.lithium_ion.SPMe())
    ]

    def voltages(x: np.ndarray, simulation: pybamm.Simulation) -> np.ndarray:
        curves, inputs = [], dict(zip(names, nominal * np.exp(spans * x), strict=True))
        for amperes in (2.5, 5.0):
            times = np.linspace(0, 12_000 / amperes, 40)
            try:
                solution = simulation.solve(
                    times[[0, -1]], t_interp=times, inputs=inputs | {current: amperes}
                )
            except pybamm.SolverError:
                return np.full(2 * len(times), np.nan)
            curves.append(np.interp(times, solution.t, solution["Voltage [V]"].entries))
        return np.ravel(curves) - 3.5

    truth = np.array([-0.7, 0.6, 0.7, -0.8, 0.5])
    data = _measured(voltages(truth, simulations[0]), 0.001)
    true, coarse = (lambda x, each=each: voltages(x, each) - data for each in simulations)
    return _pair("battery", true, coarse, np.zeros(len(names)), 0.3)


_BUILDERS = {
    "conductivity": conductivity,
    "fin-10": partial(fin, 10),
    "fin-25": partial(fin, 25),
    "food-web-2": partial(food_web, 2),
    "food-web-4": partial(food_web, 4),
    "battery": battery,
}
HELD_OUT = ("fin-25", "food-web-4")
NAMES = tuple(_BUILDERS)


@cache
def pair(name: str) -> Pair:
    return _BUILDERS[name]()
