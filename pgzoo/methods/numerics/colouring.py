"""Columns of a sparse Jacobian that share no row, and so can be measured in one call.

This is the greedy grouping of Curtis, Powell and Reid (J. Inst. Math. Appl. 13, 1974), in an order
that follows shared rows, so that a band is found however its variables are numbered.
"""

from __future__ import annotations

import numpy as np

from pgzoo._types import Array


def column_groups(pattern: Array) -> Array:
    """A group for each column of the boolean `pattern`, numbered from zero."""
    d, entries = pattern.shape[1], pattern.astype(np.float32)
    neighbours = entries.T @ entries > 0
    groups, barred = np.full(d, -1), np.zeros((d, d), bool)
    urgency = neighbours.sum(axis=1) / (d + 1)
    for _ in range(d):
        column = int(np.argmax(urgency))  # the one with the fewest groups left to it
        groups[column] = group = int(np.argmin(barred[column]))
        urgency += neighbours[column] & ~barred[:, group]
        barred[:, group] |= neighbours[column]
        urgency[column] = -np.inf
    return groups
