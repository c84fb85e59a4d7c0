"""Lightest designs: the classic trusses (in inches and kips), a stepped beam, and a plate."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded

from ._design import Design

MODULUS, DENSITY = 1e4, 0.1


def _truss(
    nodes: list,
    groups: list,
    loads: list[dict],
    fixed: int,
    limits: tuple,
    areas: tuple[float, float],
    grouped: bool,
) -> Design:
    """The last `fixed` nodes are held. `limits` are on tension, compression and displacement."""
    points, bars = np.array(nodes, float), np.concatenate(groups) - 1
    owner = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    spans = points[bars[:, 1]] - points[bars[:, 0]]
    lengths, count = np.linalg.norm(spans, axis=1), len(points) - fixed
    strain = np.zeros((len(bars), *points.shape))
    for end, sign in ((0, -1), (1, 1)):
        strain[np.arange(len(bars)), bars[:, end]] = sign * spans / lengths[:, None] ** 2
    strain, forces = strain[:, :count].reshape(len(bars), -1), np.zeros((len(loads), *points.shape))
    for case, load in zip(forces, loads, strict=True):
        case[np.array(list(load)) - 1] = list(load.values())
    forces = forces[:, :count].reshape(len(loads), -1).T
    tension, compression, sway = limits
    compression = np.broadcast_to(compression, len(groups))[owner, None]

    def outputs(x: np.ndarray) -> np.ndarray:
        volumes = (x[owner] if grouped else x) * lengths
        moves = np.linalg.solve(MODULUS * strain.T @ (volumes[:, None] * strain), forces)
        stress = MODULUS * strain @ moves
        ratios = np.vstack([stress / tension, -stress / compression, moves / sway, -moves / sway])
        return np.append(DENSITY * volumes.sum(), ratios - 1)

    ones = np.ones(len(groups) if grouped else len(bars))
    return Design(outputs, areas[1] * ones, areas[0] * ones, np.inf * ones)


def ten_bars() -> Design:
    nodes = [(720, 360), (720, 0), (360, 360), (360, 0), (0, 360), (0, 0)]
    bars = [(5, 3), (3, 1), (6, 4), (4, 2), (3, 4), (1, 2), (5, 4), (6, 3), (3, 2), (4, 1)]
    loads = [{2: (0, -100), 4: (0, -100)}]
    return _truss(nodes, [[bar] for bar in bars], loads, 2, (25, 25, 2), (0.1, 10), True)


def twenty_five_bars(grouped: bool) -> Design:
    corners = [(-1, 1), (1, 1), (1, -1), (-1, -1)]
    nodes = [(-37.5, 0, 200), (37.5, 0, 200)]
    nodes += [(size * a, size * b, z) for size, z in ((37.5, 100), (100, 0)) for a, b in corners]
    groups = [
        [(1, 2)], [(1, 4), (2, 3), (1, 5), (2, 6)], [(2, 4), (2, 5), (1, 3), (1, 6)],
        [(3, 6), (4, 5)], [(3, 4), (5, 6)], [(3, 10), (6, 7), (4, 9), (5, 8)],
        [(4, 7), (3, 8), (5, 10), (6, 9)], [(6, 10), (3, 7), (4, 8), (5, 9)],
    ]  # fmt: skip
    loads = [
        {1: (0, 20, -5), 2: (0, -20, -5)},
        {1: (1, 10, -5), 2: (0, 10, -5), 3: (0.5, 0, 0), 6: (0.5, 0, 0)},
    ]
    buckling = [35.092, 11.590, 17.305, 35.092, 35.092, 6.759, 6.959, 11.082]
    return _truss(nodes, groups, loads, 4, (40, buckling, 0.35), (0.01, 3), grouped)


def seventy_two_bars(grouped: bool) -> Design:
    corners = [(0, 0), (120, 0), (120, 120), (0, 120)]
    nodes = [(a, b, 60 * level) for level in range(4, -1, -1) for a, b in corners]
    groups = []
    for top in range(1, 17, 4):
        ring = [(top + i, top + (i + 1) % 4) for i in range(4)]
        braces = [pair for a, b in ring for pair in ((a, b + 4), (b, a + 4))]
        groups += [
            [(a, a + 4) for a, _ in ring],
            braces,
            ring,
            [(top, top + 2), (top + 1, top + 3)],
        ]
    loads = [{1: (5, 5, -5)}, dict.fromkeys(range(1, 5), (0, 0, -5))]
    return _truss(nodes, groups, loads, 4, (25, 25, 0.25), (0.1, 1), grouped)


def beam(segments: int) -> Design:
    """Vanderplaats's cantilever: each segment's width and height, in centimetres."""
    arms = 500 * np.linspace(1, 0, segments + 1)

    def outputs(x: np.ndarray) -> np.ndarray:
        width, height = x.reshape(2, -1)
        stress = 6 * 50_000 * arms[:-1] / (width * height**2)
        tip = np.sum(-np.diff(arms**3) * 4 * 50_000 / (2e7 * width * height**3))
        ratios = np.concatenate([stress / 14_000, height / (20 * width), [tip / 2.5]])
        return np.append(500 * np.mean(width * height), ratios - 1)

    x0, lower, upper = np.repeat([(5.0, 60), (1, 5), (10, 100)], segments, axis=1)
    return Design(outputs, x0, lower, upper)


def plate(cells: int) -> Design:
    """A cantilevered plate with 8 by 4 thicknesses, each over `cells` by `cells` bilinear elements.

    Each patch's root-mean-square stress is limited, and so is the loaded edge's deflection.
    """
    import skfem
    from skfem.helpers import ddot, sym_grad
    from skfem.models.elasticity import linear_stress

    mesh = skfem.MeshQuad.init_tensor(
        np.linspace(0, 2, 8 * cells + 1), np.linspace(0, 1, 4 * cells + 1)
    )
    basis, stress = (
        skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad1())),
        linear_stress(0.33, 0.385),
    )
    free = basis.complement_dofs(basis.get_dofs(lambda x: x[0] == 0))
    free = free[np.lexsort(basis.doflocs[::-1, free].round(9))]
    edge = basis.boundary(lambda x: (x[0] == 2) & (x[1] < 0.5))
    load = skfem.LinearForm(lambda v, w: -2 * v[1]).assemble(edge)[free]
    patches = (mesh.p[:, mesh.t].mean(axis=1) * 4).astype(int).T @ [4, 1]
    form = skfem.BilinearForm(lambda u, v, w: ddot(stress(sym_grad(u)), sym_grad(v)))
    parts = [
        form.assemble(basis.with_elements(np.flatnonzero(patches == j)))[free][:, free]
        for j in range(32)
    ]
    stacked, lowers = sparse.vstack(parts, format="csr"), [sparse.tril(part) for part in parts]
    shape = (max((each.row - each.col).max() for each in lowers) + 1, len(free))
    bands = sparse.hstack(
        [sparse.coo_matrix((a.data, (a.row - a.col, a.col)), shape).reshape(-1, 1) for a in lowers],
        format="csc",
    )

    def outputs(x: np.ndarray) -> np.ndarray:
        moves = solveh_banded((bands @ x).reshape(shape), load, lower=True, check_finite=False)
        stresses = np.sqrt(16 * (stacked @ moves).reshape(32, -1) @ moves)
        return np.concatenate([[x.mean()], stresses / 8 - 1, [load @ moves / 70 - 1]])

    return Design(outputs, np.full(32, 1.5), np.full(32, 0.1), np.full(32, 3.0))
