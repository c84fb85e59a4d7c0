"""A model's values minus the data of a sheet: the residuals of a fit."""

from __future__ import annotations

from typing import Any

import numpy as np

from pgzoo._errors import OracleError
from pgzoo._types import Array
from pgzoo.cli._data import Data
from pgzoo.connectors._layout import is_curve, ordinates
from pgzoo.connectors._notes import Notes
from pgzoo.connectors._simulator import Simulator
from pgzoo.oracles._callables import is_batched
from pgzoo.oracles._names import Names, bound, declared
from pgzoo.oracles._outputs import numbers_in, vector_oracle

_SAME = 1e-5
"""The share by which two abscissae may differ and be one: a program may print only six digits."""


class Misfit:
    """An oracle of residuals, which are NaN at the data's gaps and nowhere else."""

    def __init__(self, model: Any, data: Data, role: str = "model") -> None:
        self._model = model if isinstance(model, Simulator) else vector_oracle(role, model)
        self._data, self._role, self._notes = data, role, Notes()
        self._kept = ~np.isnan(data.values)
        self.batched = is_batched(self._model)
        self._layout, self._roundings = declared(model, "_layout"), declared(model, "_roundings")
        self._order = _by_name([each.label for each in getattr(self._layout, "used", [])], data)

    def _bound(self, names: Names | None, start: Array | None) -> Misfit:
        return Misfit(bound(self._model, names, start), self._data, self._role)

    def values(self, points: Array) -> Any:
        """The residuals at each of `points`, or a lone NaN where the model has failed."""
        if isinstance(self._model, Simulator):
            answers = [self._model._query(point)[0] for point in points]
        else:
            answers = [numbers_in("the model's values", a) for a in self._model.values(points)]
        found = [self._residuals(answer) for answer in answers]
        note = max((note for _, note in found), default="")
        return self._notes.pass_on([residuals for residuals, _ in found], note)

    def _residuals(self, answer: Array) -> tuple[Array | float, str]:
        data, note = self._data, ""
        if np.isnan(answer).all():
            return np.nan, note
        if is_curve(answer) and data.abscissa is not None:
            model, note = self._on_abscissa(answer, data.abscissa)
        else:
            model = ordinates(answer)
            if len(model) != len(data.values):
                raise OracleError(
                    f"the {self._role} gave {len(model):,} value(s), but --data has "
                    f"{len(data.values):,} rows. For other rows than the data's, both need two "
                    "columns, of which the first is the abscissa"
                )
            model = model[self._order]
        return model - data.values if np.isfinite(model[self._kept]).all() else np.nan, note

    def _on_abscissa(self, curve: Array, wanted: Array) -> tuple[Array, str]:
        """The values of `curve` at `wanted`, and a note if they had to be interpolated."""
        (own, values), kept = curve.T, self._kept
        if own.shape == wanted.shape:
            near = np.minimum(_SAME * np.abs(wanted), _SAME * np.ptp(wanted[kept]))
            if (np.abs(own - wanted) <= near)[kept].all():
                return values, ""
        steps = np.diff(own)
        if not ((steps >= 0).all() or (steps <= 0).all()):
            raise OracleError(
                f"the {self._role}'s first column neither rises nor falls throughout, so it cannot "
                "be interpolated to the data's. Does it print several tables?"
            )
        own, values = (own, values) if own[0] <= own[-1] else (own[::-1], values[::-1])
        slack = _SAME * np.minimum(np.abs(own[[0, -1]]), own[-1] - own[0])
        if wanted[kept].min() < own[0] - slack[0] or wanted[kept].max() > own[-1] + slack[1]:
            raise OracleError(
                f"the {self._role}'s abscissa runs from {own[0]:g} to {own[-1]:g}, which does not "
                f"cover the data's, from {wanted[kept].min():g} to {wanted[kept].max():g}"
            )
        return np.interp(wanted, own, values), (
            f"the {self._role}'s {len(own):,} points are not at the data's abscissae, so it is "
            "interpolated linearly to those. More points make that more exact"
        )


def _by_name(labels: list[str], data: Data) -> list[int] | slice:
    """The model's value for each row, where the rows are named as its outputs are labelled."""
    known = [label.casefold() for label in labels]
    names = [name.casefold() for name in data.names or ()]
    if len(known) < 2 or set(known).isdisjoint(names):
        return slice(None)
    if sorted(known) != sorted(names):
        odd = sorted(set(known) ^ set(names)) or names
        raise ValueError(f"the rows of --data and the labels of --outputs differ in {odd[0]!r}")
    return [known.index(name) for name in names]
