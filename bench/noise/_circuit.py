"""A variational circuit with finite shots, in PennyLane."""

from __future__ import annotations

import numpy as np

from ._job import Job

CIRCUITS = (4, 2, 50), (5, 4, 200)
"""Each one's qubits, layers and shots."""
BUDGET = 800


def job(qubits: int, layers: int, shots: int) -> Job:
    """The energy of a transverse Ising chain, measured in two bases.

    PennyLane gives the state, and the shots are drawn from it here, so that they obey the seed.
    """
    import pennylane as qml
    from scipy.linalg import hadamard

    device, rotation = qml.device("lightning.qubit", wires=qubits), hadamard(2**qubits)
    spins = 1 - 2 * (np.arange(2**qubits)[:, None] >> np.arange(qubits) & 1)
    energies = -np.sum(spins[:, 1:] * spins[:, :-1], axis=1), -np.sum(spins, axis=1)

    def chances(x: np.ndarray) -> list[np.ndarray]:
        gates = []
        for layer, angles in enumerate(x.reshape(layers, qubits).tolist()):
            gates += [qml.CZ([i, i + 1]) for i in range(qubits - 1 if layer else 0)]
            gates += [qml.RY(angle, i) for i, angle in enumerate(angles)]
        state = device.execute(qml.tape.QuantumScript(gates, [qml.state()]))
        return [(p := np.abs(side) ** 2) / p.sum() for side in (state, rotation @ state)]

    def f(x: np.ndarray, seed: int) -> float:
        rng, pairs = np.random.default_rng(seed), zip(energies, chances(x), strict=True)
        return float(sum(rng.choice(values, shots, p=p).mean() for values, p in pairs))

    def true(x: np.ndarray) -> float:
        return float(sum(values @ p for values, p in zip(energies, chances(x), strict=True)))

    return Job(f, true, np.random.default_rng(qubits).uniform(-2, 2, qubits * layers), BUDGET, 1.0)
