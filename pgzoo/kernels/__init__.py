"""The arithmetic of drawing directions, building probes and assembling estimates.

It exists three times: in C, in numba and in numpy. The first that loads is the default; `use` and
the environment variable `PGZOO_BACKEND` choose another.
"""

from pgzoo.kernels._backends import active, available, use

__all__ = ["active", "available", "use"]
