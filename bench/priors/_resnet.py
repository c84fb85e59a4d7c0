"""timm's pretrained ResNets, run from their weights, since timm itself needs torchvision."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional

MEAN, DEVIATION = torch.tensor([0.485, 0.456, 0.406]), torch.tensor([0.229, 0.224, 0.225])


def _folded(state: dict[str, Tensor]) -> dict[str, tuple[Tensor, Tensor]]:
    """Each convolution's weight and bias, with the normalisation after it folded in."""
    layers = {}
    for key, weight in state.items():
        if weight.ndim == 4:
            name = key.removesuffix(".weight")
            norm = name.replace("conv", "bn").replace("downsample.0", "downsample.1")
            factor = state[f"{norm}.weight"] / torch.sqrt(state[f"{norm}.running_var"] + 1e-5)
            weight = (weight * factor[:, None, None, None]).to(memory_format=torch.channels_last)
            layers[name] = weight, state[f"{norm}.bias"] - factor * state[f"{norm}.running_mean"]
    return layers


def pretrained(name: str, side: int) -> Callable[[Tensor], Tensor]:
    """The logits of a flat colour image with pixels from 0 to 1."""
    from huggingface_hub import hf_hub_download
    from safetensors.torch import load_file

    state = load_file(hf_hub_download(f"timm/{name}.a1_in1k", "model.safetensors"))
    layers = _folded(state)

    def convolve(layer: str, x: Tensor, stride: int) -> Tensor:
        weight, bias = layers[layer]
        return functional.conv2d(x, weight, bias, stride, weight.shape[-1] // 2)

    def block(prefix: str, x: Tensor, stride: int) -> Tensor:
        strides = (1, stride, 1) if f"{prefix}.conv3" in layers else (stride, 1)
        y = x
        for i, own in enumerate(strides):
            y = convolve(f"{prefix}.conv{i + 1}", y.relu() if i else y, own)
        shortcut = f"{prefix}.downsample.0"
        return (y + (convolve(shortcut, x, stride) if shortcut in layers else x)).relu()

    def logits(image: Tensor) -> Tensor:
        x = ((image.float().reshape(1, side, side, 3) - MEAN) / DEVIATION).permute(0, 3, 1, 2)
        x = functional.max_pool2d(convolve("conv1", x, 2).relu(), 3, 2, 1)
        for stage, i in itertools.product(range(1, 5), range(6)):
            if f"layer{stage}.{i}.conv1" in layers:
                x = block(f"layer{stage}.{i}", x, 2 if stage > 1 and not i else 1)
        return functional.linear(x.mean((2, 3)), state["fc.weight"], state["fc.bias"])

    return logits
