"""Noticing a PyTorch module whose training mode makes it random, or changes it with each query."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import torch
from torch import nn
from torch.nn.modules.lazy import LazyModuleMixin
from torch.nn.utils.parametrizations import _SpectralNorm
from torch.nn.utils.spectral_norm import SpectralNorm

_CHANGEABLE: dict[type, Callable[[Any], object]] = {
    nn.modules.dropout._DropoutNd: lambda layer: True,
    nn.modules.batchnorm._BatchNorm: lambda layer: True,
    nn.modules.instancenorm._InstanceNorm: lambda layer: layer.track_running_stats,
    nn.RNNBase: lambda layer: layer.dropout and layer.num_layers > 1,  # It acts between layers.
    nn.MultiheadAttention: lambda layer: layer.dropout,
    nn.RReLU: lambda layer: layer.lower != layer.upper,
    _SpectralNorm: lambda layer: hasattr(layer, "_u"),  # A vector needs no power iteration.
}
"""The kinds of layer that training mode can affect, and whether it affects a given one."""
_TRAINING_FLAGS = ("train", "training", "use_input_stats", "dropout_p")
"""The arguments by which training mode reaches TorchScript's operators."""


def refuse_training(module: Any) -> None:
    """Refuse a `module` that holds one of PyTorch's own changeable layers in training mode."""
    for name, layer in module.named_modules() if isinstance(module, nn.Module) else ():
        kind = layer.original_name if _is_script(layer) else type(layer).__name__
        graph = _trace(layer)
        if graph is None and layer.training and _changeable(layer):
            state, remedy = "is", "Call module.eval() first"
        elif graph is not None and any(map(_trains, graph.nodes())):
            state, remedy = "was traced", "Call module.eval() before tracing it"
        else:
            continue
        subject = f"layer {name!r}" if name else "the module"
        raise ValueError(
            f"{subject} ({kind}) {state} in training mode, so the same point would not give the "
            f"same value. {remedy}"
        )


class TrainingWatch:
    """Warns, once, of what `refuse_training` cannot see, such as a call of `F.dropout`.

    It does not refuse, because the module may be random on purpose.
    """

    def __init__(self, module: Any) -> None:
        self._layers = list(module.modules()) if isinstance(module, nn.Module) else []

    @contextlib.contextmanager
    def one_pass(self) -> Iterator[None]:
        """Watch the module while the block runs it."""
        layers = self._layers
        training = any(getattr(layer, "training", False) for layer in layers)
        # A lazy layer draws its weights in its first pass, whatever the mode.
        if not training or any(isinstance(layer, LazyModuleMixin) for layer in layers):
            yield
            return
        before = _fingerprint(layers[0])
        yield
        if _fingerprint(layers[0]) != before:
            self._layers = []
            warnings.warn(
                "the module is in training mode, and a query drew random numbers or changed its "
                "buffers. Unless that is meant, call module.eval()",
                stacklevel=1,
            )


def _fingerprint(module: nn.Module) -> tuple[bytes, list[tuple[int, int]]]:
    """What changes when random numbers are drawn, or a buffer is replaced or written to."""
    buffers = [(id(each), each._version) for each in module.buffers() if not each.is_inference()]
    return torch.get_rng_state().numpy().tobytes(), buffers


def _is_script(layer: Any) -> bool:
    return isinstance(layer, torch.jit.ScriptModule)


def _changeable(layer: Any) -> bool:
    if any(isinstance(hook, SpectralNorm) for hook in layer._forward_pre_hooks.values()):
        return True
    for kind, affected in _CHANGEABLE.items():
        # TorchScript keeps a layer's attributes, but only the name of its class.
        if layer.original_name in _names(kind) if _is_script(layer) else isinstance(layer, kind):
            with contextlib.suppress(AttributeError):  # Someone else's layer of the same name.
                return bool(affected(layer))
    return False


def _names(kind: type) -> set[str]:
    return {kind.__name__}.union(*map(_names, kind.__subclasses__()))


def _trace(layer: Any) -> Any:
    """The graph of a TorchScript `layer` that never looks at its mode, as a traced one does not."""
    if not _is_script(layer) or not layer._c._has_method("forward"):
        return None
    graph = layer.inlined_graph
    reads = (node.s("name") for node in graph.findAllNodes("prim::GetAttr"))
    return None if "training" in reads else graph


def _trains(node: Any) -> bool:
    """Whether training mode is built into this operator of a graph."""
    if not node.kind().startswith("aten::") or node.schema() == "(no schema)":
        return False
    names = (argument.name for argument in torch._C.parse_schema(node.schema()).arguments)
    given = dict(zip(names, node.inputs(), strict=False))
    if "running_mean" in given and given["running_mean"].node().mustBeNone():
        return False
    if any(given[rate].toIValue() == 0 for rate in ("p", "dropout") if rate in given):
        return False
    return any(given[flag].toIValue() for flag in _TRAINING_FLAGS if flag in given)
