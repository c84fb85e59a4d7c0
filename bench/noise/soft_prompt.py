"""`python -m bench.noise.soft_prompt`: tune a soft prompt for DistilGPT2, beside MeZO's rule.

The task is to end a made-up review with the right verdict. Each query is a forward pass on a
minibatch, and the score is the loss on all the reviews.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np
import torch

import pgzoo

MODEL = "distilbert/distilgpt2"
TOKENS, MINIBATCH, BUDGET = 3, 8, 600
RATES, RADIUS = (1e-4, 1e-3, 1e-2), 1e-3
THINGS = "film", "meal", "hotel", "book"
WORDS = ("superb", "lovely", "fun", "charming"), ("dull", "awful", "boring", "poor")
Loss = Callable[[np.ndarray, np.ndarray], float]


def task() -> tuple[Loss, np.ndarray, int]:
    """The loss of a prompt on some reviews, the first prompt, and the number of reviews."""
    from transformers import AutoModel, AutoTokenizer

    model, tokenizer = AutoModel.from_pretrained(MODEL).eval(), AutoTokenizer.from_pretrained(MODEL)
    cases = [
        (f" The {thing} was {adverb} {word}. Overall:", side ^ (adverb == "not"))
        for thing, adverb, side in itertools.product(THINGS, ("very", "not"), (0, 1))
        for word in WORDS[side]
    ]
    table = model.get_input_embeddings().weight.detach()
    texts = table[torch.tensor(tokenizer([text for text, _ in cases])["input_ids"])]
    labels = torch.tensor([label for _, label in cases])
    verdicts = table[tokenizer.encode(" good bad")]

    @torch.inference_mode()
    def loss(x: np.ndarray, rows: np.ndarray) -> float:
        prompt = torch.tensor(x, dtype=torch.float32).expand(len(rows), -1, -1)
        hidden = model(inputs_embeds=torch.cat([prompt, texts[rows]], 1), use_cache=False)[0]
        return float(torch.nn.functional.cross_entropy(hidden[:, -1] @ verdicts.T, labels[rows]))

    return loss, table[tokenizer.encode(" Here is one")[:TOKENS]].double().numpy(), len(cases)


def mezo(f: Callable[[np.ndarray, int], float], x: np.ndarray, rate: float) -> np.ndarray:
    """Malladi et al. (NeurIPS 2023): one mirrored Gaussian pair on each minibatch."""
    rng = np.random.default_rng(0)
    for seed in range(1, BUDGET // 2 + 1):
        way = rng.standard_normal(x.shape)
        x = x - rate * (f(x + RADIUS * way, seed) - f(x - RADIUS * way, seed)) / (2 * RADIUS) * way
    return x


def main() -> None:
    torch.set_num_threads(1)
    loss, x0, count = task()

    def f(x: np.ndarray, seed: int) -> float:
        return loss(x, np.random.default_rng(seed).choice(count, MINIBATCH, replace=False))

    print(f"start: {loss(x0, np.arange(count)):.3f}", flush=True)
    result = pgzoo.minimize(pgzoo.Stochastic(f), x0, budget=BUDGET, seed=0)
    print(f"pgzoo: {loss(result.x, np.arange(count)):.3f}", flush=True)
    for rate in RATES:
        print(f"MeZO, rate {rate:g}: {loss(mezo(f, x0, rate), np.arange(count)):.3f}", flush=True)


if __name__ == "__main__":
    main()
