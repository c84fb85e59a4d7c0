"""What the smooth engine knows, and the shape of a stage.

Everything here is frozen, and nobody writes into its arrays. A stage describes what it found as a
changed copy, and the schedule alone adopts that.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.saved import UNSAVED, Part
from pgzoo.methods.core.solver import Halt
from pgzoo.methods.core.task import Model, Task
from pgzoo.methods.guided.allowance import Allowance
from pgzoo.methods.numerics.back_off import BackOff
from pgzoo.methods.numerics.noise import FAINT, ROUNDING
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.numerics.quasi_newton import Memory
from pgzoo.methods.smooth import parameters as p


class NoiseEstimate(NamedTuple):
    """The noise in the values."""

    deviation: float = 0.0
    value_size: float = 0.0
    """The size of the value where it was measured."""
    samples: int = 0
    """How many measurements in a row have agreed on it."""


class Differencing(NamedTuple):
    """What the difference steps follow from, beside the noise."""

    curvature: Array
    """The size of the Hessian's diagonal; zero while nothing is known."""
    measured: bool = False
    """Whether that was measured variable by variable. If not, all its entries are equal."""
    signal: float = p.CENTRAL_SIGNAL
    """A central step is so long that the second difference is this many times the noise."""
    width: float = 0.0
    """If not zero, central steps are at least this share of each variable's size."""
    stretch: float = 1.0
    """Multiplies every step along an axis, so that a second gradient at a point is a new sample."""


class SurrogateFit(NamedTuple):
    """How a surrogate relates to the objective."""

    chosen: int = 0
    """Which of several is used: the one with the best minimum."""
    factor: float = 1.0
    """The objective's unit over the surrogate's."""
    damping: float = 0.0
    """Levenberg and Marquardt's, since a surrogate errs most in its flat directions."""
    radius: float = 1.0
    """How far its steps may go."""
    trusted: bool = False
    """Whether the step to its minimum proved sound."""
    slope_helped: bool = False
    """Whether walks down the priors gained far more than random directions do."""


class Turn(NamedTuple):
    """The guided rounds' turn."""

    queries: float = 0.0
    """How many more they may take before another stage has its turn."""
    rival: float | None = None
    """What that stage last gained for each query."""
    back_off: BackOff = BackOff()


class Gradient(NamedTuple):
    """The last whole gradient."""

    slopes: Array
    errors: Array
    projected: Array
    """The part of the slopes that the active constraints left."""
    dips: Array
    """Each variable's central step that went clearly downhill, or zero."""
    x: Array | None = None
    """Where it was measured; `None` if the next must not be paired with it."""
    central: bool = False
    varied: float = 0.0
    """The share of its queries that showed the objective to change."""


@dataclass(frozen=True)
class State:
    """All that one stage may know of another's work."""

    task: Task = field(metadata=UNSAVED)
    random: RandomStream = field(metadata=UNSAVED)
    allowance: Allowance = field(metadata=UNSAVED)
    batch: int = field(metadata=UNSAVED)
    """How many points the user would like at a time."""
    point: Point
    """The iterate."""
    start: Point
    differencing: Differencing
    gradient: Gradient
    turn: Turn
    moved: bool = False
    """Whether any step has lowered the value."""
    sloped: bool = False
    """Whether any whole gradient has shown the objective to change."""
    noise_estimate: NoiseEstimate = field(default_factory=NoiseEstimate)
    roughness_checks: BackOff = field(default_factory=BackOff)
    step_curvature: float = 0.0
    """The curvature that recent steps down the slope have met; zero before the first."""
    surrogate: SurrogateFit = field(default_factory=SurrogateFit)
    interpolated: bool = False
    """Whether the trust region has collapsed, and the noise has been measured there."""
    kinked: bool = False
    """Whether methods for smooth functions have failed here, on ground that is free of noise."""
    tolerance: float = 0.0
    """The decrease that matters, if a verification has said."""
    opened: bool = False
    """Whether a better opening has made the coordinate sweeps needless."""
    sweep_origins: list[Array] = field(default_factory=list)
    """Where the last two passes over a whole basis started."""
    swept: list[Array] = field(default_factory=list)
    """After a coordinate sweep: each variable's last slope, and its value where that was taken."""
    memory: Memory = field(default_factory=Memory)
    stalls: int = 0
    """Quasi-Newton iterations in a row without a measurable gain."""
    recovering: bool = False
    """Whether the last of them still waits for a remedy."""
    failed_trial: Array | None = None
    """The farthest point without a value that its search met, until that has been looked into."""
    walls: list[Array] = field(default_factory=list)
    """If any were found: the task's box, narrowed to where the objective has values."""

    @classmethod
    def at(
        cls,
        task: Task,
        random: RandomStream,
        allowance: Allowance,
        batch: int,
        x: Array,
        guided: bool,
    ) -> State:
        """The state before any query. With `guided`, guided rounds have the first turn."""
        zeros = np.zeros(task.d)
        gradient, turn = Gradient(zeros, zeros, zeros, zeros), Turn(math.inf if guided else 0.0)
        start = Point(x, 0.0)
        return cls(
            task, random, allowance, batch, start, start, Differencing(zeros), gradient, turn
        )

    @property
    def x(self) -> Array:
        return self.point.x

    @property
    def value(self) -> float:
        return self.point.value

    @property
    def noise(self) -> float:
        """The deviation of the noise at the iterate."""
        return max(self.noise_estimate.deviation, ROUNDING * abs(self.point.value))

    @property
    def noisy(self) -> bool:
        """Whether there is more noise than float64 arithmetic explains."""
        return self.noise_estimate.deviation > FAINT * self.noise_estimate.value_size

    @property
    def is_repeatable(self) -> bool:
        """Whether a second measurement with the same steps would only repeat the first."""
        return not (self.noisy or self.task.oracle.slope_errors)

    @property
    def has_guides(self) -> bool:
        """Whether there are priors, and values by which to judge their steps."""
        return bool(self.task.hints or self.task.models) and self.task.oracle.has_values

    @property
    def has_promise(self) -> bool:
        """Whether a surrogate that proved nothing is worth a trial within its allowance.

        With few variables the opening is short, and is seen through first.
        """
        opened = self.task.d >= p.DENSE_VARIABLES or self.turn.queries <= 0
        return self.surrogate.slope_helped and opened and self.task.project is None

    @property
    def affordable(self) -> float:
        """How many more gradients the surrogate in use may give now."""
        return self.allowance.affordable(self.surrogate_model)

    @property
    def surrogate_model(self) -> Model:
        """The surrogate in use."""
        return self.task.models[self.surrogate.chosen]


def replace(state: State, **changes: Any) -> State:
    """`dataclasses.replace`, in a tenth of its time. A step makes several of these."""
    changed = object.__new__(State)
    fields = vars(state) | changes
    if len(fields) > len(vars(state)):
        raise TypeError(f"State has no field {min(changes.keys() - vars(state).keys())}")
    object.__setattr__(changed, "__dict__", fields)
    return changed


def within_walls(state: State) -> State:
    """With its `walls` as the box of its task, which is not saved."""
    box = state.task.box
    if not state.walls or (box is not None and box[0] is state.walls[0]):
        return state
    lower, upper = state.walls
    return replace(state, task=dataclasses.replace(state.task, box=(lower, upper)))


class Outcome(NamedTuple):
    """What a step of a stage found."""

    state: State
    rival_cost: int = 0
    """About how many queries it took, if guided rounds are to be weighed against its gain."""
    halt: Halt | None = None
    ends_iteration: bool = True
    """If not, the next stage follows at once: no callback or checkpoint comes between."""


class Stage(Part):
    """A way to make progress. Its attributes are its own memory, which no other stage sees."""

    def applies(self, state: State) -> bool:
        """Whether it wants the next step. Asking changes nothing."""
        raise NotImplementedError

    def step(self, state: State) -> Asking[Outcome]:
        """Ask for some queries, and say what they showed."""
        raise NotImplementedError
