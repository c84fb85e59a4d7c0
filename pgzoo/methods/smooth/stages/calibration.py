"""Stage: measure the noise before the first difference is taken."""

from __future__ import annotations

from pgzoo.methods.core.requests import Asking
from pgzoo.methods.smooth.noise import calibrate
from pgzoo.methods.smooth.state import Outcome, Stage, State


class Calibration(Stage):
    """Makes the first noise estimate. Searches and gradients renew it when they see cause."""

    def applies(self, state: State) -> bool:
        return not (state.noise_estimate.samples or state.task.oracle.has_derivatives)

    def step(self, state: State) -> Asking[Outcome]:
        return Outcome((yield from calibrate(state)), ends_iteration=False)
