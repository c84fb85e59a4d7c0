"""Running a PyTorch module with other parameters, in forward mode, or with mixed float types."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

import torch
from torch import Tensor, nn

_T = TypeVar("_T")

lock = threading.RLock()
"""Forward mode's levels and the choice of kernels are global, and parameters swap in place."""


class Bound(nn.Module):
    """The loss as a module, so that all its uses of the model see the swapped parameters."""

    def __init__(
        self, module: nn.Module, loss: Callable[[Any], Tensor], varied: Mapping[str, Tensor]
    ) -> None:
        super().__init__()
        self.module = module
        self.loss = loss
        names = {id(parameter): name for name, parameter in varied.items()}
        # One path for each place that holds a parameter. PyTorch's own tying swaps a layer that is
        # used twice by both its paths, and then restores the stand-in in place of the original.
        self._places = {
            path: names[id(parameter)]
            for prefix, layer in self.named_modules()
            for path, parameter in layer.named_parameters(prefix, False, remove_duplicate=False)
            if id(parameter) in names
        }
        self._hooked = [layer for layer in self.modules() if layer._forward_pre_hooks]

    def forward(self) -> Tensor:
        return self.loss(self.module)

    def at(self, parts: Mapping[str, Tensor]) -> Any:
        """The loss with `parts` in place of the varied parameters. The module is left as it was."""
        swapped = {path: parts[name] for path, name in self._places.items()}
        # The hooks of weight_norm, spectral_norm and pruning leave a derived weight on the layer.
        derived = [
            (vars(layer), {k: v for k, v in vars(layer).items() if isinstance(v, Tensor)})
            for layer in self._hooked
        ]
        try:
            return torch.func.functional_call(self, swapped, (), tie_weights=False)
        finally:
            for attributes, before in derived:
                attributes.update(before)


@contextlib.contextmanager
def forward_mode_kernels() -> Iterator[None]:
    """Do without the fused attention and recurrent kernels, which have no forward mode."""
    backends: Any = torch.backends
    switches = [
        (backends.cuda, "flash_sdp_enabled", "enable_flash_sdp"),  # These govern the CPU too.
        (backends.cuda, "mem_efficient_sdp_enabled", "enable_mem_efficient_sdp"),
        (backends.cuda, "cudnn_sdp_enabled", "enable_cudnn_sdp"),
        (getattr(backends, "mha", None), "get_fastpath_enabled", "set_fastpath_enabled"),
        (torch._C, "_get_mkldnn_enabled", "_set_mkldnn_enabled"),
        (torch._C, "_get_cudnn_enabled", "_set_cudnn_enabled"),
    ]
    with lock, contextlib.ExitStack() as restore:
        for owner, getter, setter in switches:
            if hasattr(owner, getter):  # An older PyTorch lacks some.
                restore.callback(getattr(owner, setter), getattr(owner, getter)())
                getattr(owner, setter)(False)
        yield


class InputTypes:
    """The float types that a module's input may need, widest first.

    Where its parameters differ in type, only running the module shows which it accepts.
    """

    def __init__(self, parameters: Iterable[Tensor]) -> None:
        kinds = dict.fromkeys(parameter.dtype for parameter in parameters)
        self._kinds = sorted(kinds, key=lambda kind: torch.finfo(kind).eps)

    def run(self, function: Callable[[Tensor], _T], points: Tensor) -> _T:
        """`function(points)` in the widest type that it accepts, which is then kept."""
        kinds, errors = self._kinds, []
        if len(kinds) < 2:
            return function(points.to(kinds[0]) if kinds else points)
        for kind in kinds:
            try:
                answer = function(points.to(kind, copy=True))
            except (RuntimeError, ValueError) as error:
                errors.append(error)
            else:
                self._kinds = [kind]
                return answer
        raise next((error for error in errors if "type" not in str(error)), errors[0])
