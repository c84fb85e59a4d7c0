"""A PyTorch module as an objective, with its input or its parameters as the variables."""

from __future__ import annotations

import abc
import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from pgzoo import _checks
from pgzoo._errors import OracleError
from pgzoo._types import Array
from pgzoo.connectors._torch_calls import Bound, InputTypes, forward_mode_kernels, lock
from pgzoo.connectors._torch_training import TrainingWatch, refuse_training
from pgzoo.oracles._surrogate import Surrogate

__all__ = ["Input", "Parameters"]


class _Objective(abc.ABC):
    """Values, forward-mode derivatives and a surrogate, all from one function of a batch."""

    def __init__(
        self, module: Any, derivatives: bool, batch_size: int, like: Sequence[Tensor]
    ) -> None:
        refuse_training(module)
        self._watch = TrainingWatch(module)
        self._batch_size = _checks.whole("batch_size", batch_size)
        self.batched = self._batch_size > 1
        self._forward_mode = derivatives
        kinds = [parameter.dtype for parameter in like]
        self._dtype = functools.reduce(torch.promote_types, kinds) if like else None
        self._device = like[0].device if like else None

    @abc.abstractmethod
    def _evaluate(self, points: Tensor) -> Any:
        """The user's answer for a batch of points."""

    def __call__(self, x: Any) -> float:
        """The value at one point."""
        return float(self.values(_checks.real_array("x", x, finite=False)[None])[0])

    def values(self, points: Array, /) -> Array:
        """One value for each of `points`."""
        with torch.no_grad(), self._watch.one_pass():
            return _joined([self._losses(batch) for batch in self._batches(points)])

    @property
    def derivatives(self) -> Callable[[Array, Array], Array] | None:
        """`derivatives(x, directions)` by forward mode, or None unless it was asked for."""
        return self._derivatives if self._forward_mode else None

    def surrogate(self, cost: float = 0) -> Surrogate:
        """This objective with its gradient by back-propagation, as the `prior=` of another."""
        return Surrogate(self, gradient=self._gradient, cost=cost)

    def _sampled(self) -> _Sampled:
        """The oracle for `Stochastic`: the loss is given each point's seed as well."""
        return _Sampled(self)

    @abc.abstractmethod
    def _on_sample(self, seed: int) -> contextlib.AbstractContextManager[None]:
        """While this lasts, the loss takes `seed` as its last argument."""

    def _derivatives(self, x: Array, directions: Array) -> Array:
        point, slopes = self._tensor(x), []
        with forward_mode_kernels(), torch.no_grad(), self._watch.one_pass():
            for batch in self._batches(directions):
                at = point.expand_as(batch).clone()
                slopes.append(torch.func.jvp(self._losses, (at,), (batch.to(at.dtype),))[1])
        return _joined(slopes)

    def _gradient(self, x: Array) -> Array:
        point = self._tensor(x).requires_grad_()
        with torch.enable_grad(), self._watch.one_pass():
            loss = self._losses(point[None].clone())[0]
            if not loss.requires_grad:
                raise OracleError("the surrogate's loss is not differentiable")
            return _checks.as_array(torch.autograd.grad(loss, point)[0])

    def _losses(self, points: Tensor) -> Tensor:
        losses = self._evaluate(points)
        if not isinstance(losses, Tensor) or losses.numel() != len(points):
            raise OracleError(
                f"the loss must be a tensor with one number for each of the {len(points)} "
                f"point(s) in the batch, not {_checks.describe(losses)}"
            )
        return losses.reshape(-1)

    def _batches(self, rows: Array) -> Iterable[Tensor]:
        size = self._batch_size
        return (self._tensor(rows[start : start + size]) for start in range(0, len(rows), size))

    def _tensor(self, array: Any) -> Tensor:
        """A copy, since a module may work in place."""
        array = np.require(_checks.real_array("x", array, finite=False), requirements="C")
        return torch.tensor(array, dtype=self._dtype, device=self._device)


class _Sampled:
    """An objective on the minibatches that seeds choose. Points that share one pass together."""

    def __init__(self, objective: _Objective) -> None:
        self._objective, self.batched = objective, objective.batched

    def values(self, points: Array, seeds: Array) -> Array:
        values = np.empty(len(points))
        for seed in dict.fromkeys(seeds.tolist()):
            with lock, self._objective._on_sample(seed):
                values[seeds == seed] = self._objective.values(points[seeds == seed])
        return values


@contextlib.contextmanager
def _seeded(owner: Any, name: str, seed: int) -> Iterator[None]:
    loss = getattr(owner, name)
    if loss is None or isinstance(loss, nn.Module):
        raise OracleError("with Stochastic, loss must be a function that also takes the seed")
    setattr(owner, name, lambda first: loss(first, seed))
    try:
        yield
    finally:
        setattr(owner, name, loss)


class Input(_Objective):
    """`loss(module(x))` as a function of the input `x`, as in a black-box attack.

    Parameters
    ----------
    module : callable
        Takes a batch of tensors, of shape `(n, *x0.shape)`. Points are given the float type and
        device of its parameters, if it has any. Where these differ in type, it is the widest that
        the module accepts.
    loss : callable, optional
        From the module's output to `n` numbers. By default the output is those. Inside `Stochastic`
        it is `loss(output, seed)`.
    derivatives : bool, default False
        Also answer directional derivatives, by forward mode.
    batch_size : int, default 256
        The most points in one pass.

    Raises
    ------
    TypeError, ValueError
        An argument is wrong, or the module is in a training mode that makes its values random.

    Examples
    --------
    >>> import torch
    >>> from pgzoo.connectors.torch import Input
    >>> chance = Input(torch.nn.Softmax(dim=1), lambda output: output[:, 0])
    >>> pgzoo.maximize(chance, np.zeros(3), bounds=(-1, 1), budget=100).x.round(2)
    array([ 1., -1., -1.])
    """

    def __init__(
        self,
        module: Callable[[Tensor], Any],
        loss: Callable[..., Tensor] | None = None,
        *,
        derivatives: bool = False,
        batch_size: int = 256,
    ) -> None:
        _checks.function("module", module)
        if loss is not None:
            _checks.function("loss", loss)
        parameters = module.parameters() if isinstance(module, nn.Module) else ()
        like = [parameter for parameter in parameters if parameter.is_floating_point()]
        super().__init__(module, derivatives, batch_size, like)
        self._module = module
        self._loss = loss
        self._types = InputTypes(like)

    def _evaluate(self, points: Tensor) -> Any:
        return self._types.run(self._pass, points)

    def _on_sample(self, seed: int) -> contextlib.AbstractContextManager[None]:
        return _seeded(self, "_loss", seed)

    def _pass(self, points: Tensor) -> Any:
        output = self._module(points)
        return output if self._loss is None else self._loss(output)


class Parameters(_Objective):
    """`loss(module)` as a function of the module's parameters, joined into one vector.

    The module itself is changed only by `load`. A parameter that is used twice is in the vector
    once. The vector has the widest of the float types, and each part is rounded to its own.

    Parameters
    ----------
    module : torch.nn.Module
        The model.
    loss : callable
        Runs the module that it is given, and returns a tensor with one number. Inside `Stochastic`
        it is `loss(module, seed)`, and chooses its minibatch by the seed.
    names : iterable of str, optional
        The parameters to vary. By default all that require a gradient.
    derivatives : bool, default False
        Also answer directional derivatives, by forward mode.
    batch_size : int, default 1
        The most points in one pass. Above 1 this uses `torch.vmap`, which cannot follow `.item()`
        or a branch on a tensor's value.

    Raises
    ------
    TypeError, ValueError
        An argument is wrong, or the module is in a training mode that makes its values random.

    Examples
    --------
    >>> import torch
    >>> from pgzoo.connectors.torch import Parameters
    >>> line, t = torch.nn.Linear(1, 1), torch.linspace(0, 1, 10)[:, None]
    >>> misfit = Parameters(line, lambda module: ((module(t) - 2 * t - 1) ** 2).mean())
    >>> misfit.load(pgzoo.minimize(misfit, misfit.x0, budget=100).x)
    >>> round(line.weight.item(), 2), round(line.bias.item(), 2)
    (2.0, 1.0)
    """

    def __init__(
        self,
        module: nn.Module,
        loss: Callable[..., Tensor],
        *,
        names: Iterable[str] | None = None,
        derivatives: bool = False,
        batch_size: int = 1,
    ) -> None:
        if not isinstance(module, nn.Module):
            raise TypeError(f"module must be a torch.nn.Module, not {_checks.describe(module)}")
        _checks.function("loss", loss)
        known = dict(module.named_parameters(remove_duplicate=False))
        if names is None:
            names = (name for name, parameter in known.items() if parameter.requires_grad)
        first_names: dict[int, str] = {}
        for name in [names] if isinstance(names, str) else names:
            _checks.one_of("each of names", name, known)
            first_names.setdefault(id(known[name]), name)
        self._varied: dict[str, Tensor] = {name: known[name] for name in first_names.values()}
        if not self._varied:
            raise ValueError("there is no parameter to vary: none requires a gradient or is named")
        super().__init__(module, derivatives, batch_size, list(self._varied.values()))
        self._bound = Bound(module, loss, self._varied)

    @property
    def x0(self) -> Array:
        """The parameters as they now are."""
        with lock:
            return _joined([parameter.reshape(-1) for parameter in self._varied.values()])

    def load(self, x: Any) -> None:
        """Write a point, such as `result.x`, into the module."""
        with lock, torch.no_grad():
            for name, part in self._cut(self._tensor(x)).items():
                self._varied[name].copy_(part)

    def _on_sample(self, seed: int) -> contextlib.AbstractContextManager[None]:
        return _seeded(self._bound, "loss", seed)

    def _cut(self, x: Tensor) -> dict[str, Tensor]:
        sizes = [parameter.numel() for parameter in self._varied.values()]
        if x.numel() != sum(sizes):
            raise ValueError(f"the module has {sum(sizes)} variables, not {x.numel()}")
        parts = zip(self._varied.items(), torch.split(x.reshape(-1), sizes), strict=True)
        return {name: part.reshape(like.shape).to(like) for (name, like), part in parts}

    def _at(self, x: Tensor) -> Any:
        return self._bound.at(self._cut(x))

    def _evaluate(self, points: Tensor) -> Any:
        with lock:
            if len(points) > 1:
                return torch.vmap(self._at, randomness="same")(points)
            loss = self._at(points[0])
        return torch.tensor(loss, dtype=torch.float64) if self._plain(loss) else loss

    def _plain(self, loss: Any) -> bool:
        """Whether `loss` is a Python number, and nothing is lost by that."""
        return isinstance(loss, int | float) and not self._forward_mode


def _joined(parts: list[Tensor]) -> Array:
    return np.concatenate([_checks.as_array(part) for part in parts]) if parts else np.empty(0)
