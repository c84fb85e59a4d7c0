"""A program that is slow to start, so it is kept alive. This file plays both parts."""

import sys

if sys.argv[1:] == ["serve"]:
    for line in sys.stdin:
        x = [float(word) for word in line.split()]
        print(sum((value - i) ** 2 for i, value in enumerate(x)), flush=True)
else:
    import pgzoo

    with pgzoo.Process([sys.executable, __file__, "serve"], timeout=60) as program:
        result = pgzoo.minimize(program, [1.0, 1.0, 1.0, 1.0], budget=300, seed=0)
    print(f"found {result.x.round(2)} in {result.nfev} queries")
    print(f"best value {result.fun:.3g}")
