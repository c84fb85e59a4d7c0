"""True queries to a target, on three real pairs of a costly function and its cheap surrogate."""

from ._pair import Pair
from ._pairs import PAIRS, load

__all__ = ["PAIRS", "Pair", "load"]
