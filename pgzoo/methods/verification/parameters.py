"""The chosen numbers of the verification, each with its reason."""

# The tolerance: the largest decrease that may be left at a point that is called a minimum.
NOISE_TOLERANCE = 10.0  # deviations: the lowest of many readings owes about four to luck
VALUE_TOLERANCE = 1e-10  # of the value: a million roundings, which long sums may lose
RESOLUTION = 1e-8  # of a variable's size: the root of epsilon, to which values locate a minimum
NEGLIGIBLE = 1e-7  # of the run's whole decrease: more is never put down to that resolution
AT_ZERO = 1e-6  # of the way that it came: a smaller variable has gone to zero, and has no size
FINE_STAIRS = 3000.0  # in the run's whole decrease: with more, they are treated as noise

# Rays
LEVEL, NOISY_LEVEL = 300.0, 30.0  # tolerances that a ray rises: a ninth is still well above noise
BAND = 10.0  # a rise within this factor of the level will do
RAY_TRIES = 14  # four to cross the range of lengths, and the rest to close in on a jump
MOST_CHANGE = 1e3  # of a step in one try
LEAST_CHANGE = 0.01  # of a step: a ray that would change less has met its limit
FARTHEST = 1e3  # times a variable's size: no unit is wrong by more after the start's test
SIDESTEP = 0.7  # of a step that failed once, since failures may be scattered
NEAREST_WALL = 1e-3  # of the first step: a nearer wall holds back no measurable decrease
INNER = 3.0  # a ray's second point is so many times nearer
KINK_RATIO = 5.0  # of the two rises: a parabola has 9, and a kink 3
UNEVEN = 5.0  # between opposite rays' steps, beyond which no polynomial fits both
WALL_PUSH = 30.0  # times a ray's step: a test of a wall's slant must cross the gap to it
LEVEL_REACH = 0.003  # of a variable's size: a ray that must go so far to rise is level
NOISY_LEVEL_REACH = 0.3  # the most that noise may raise that to: a size is only known so well
DEEP = 1e4  # levels in the run's whole decrease: with fewer, every ray goes far
SOLVED = 1e-12  # of that decrease: a value so near zero is taken for the least that there is
IGNORED = 1e-4  # of that decrease: a level direction that changes the start less has no effect

# The Hessian
ROUNDS = 4  # each resolves four or more decades of curvature that the last could not
WELL_SCALED = 1e-4  # the least eigenvalue, on a unit diagonal, that cubic terms cannot fake
EIGENVALUE_ERROR = 10.0  # times that of noise alone
LEAST_EIGENVALUE = 1e-6  # smaller ones are taken as this, and the next round measures them anew
SLOPE_ERROR = 6.0  # deviations: what five points make of noise alone, twice over
MARGIN = 1e-3  # of the tolerance: without cross terms, a condition number of 1,000 is allowed for
CROSSWISE = 8  # random directions: all miss a level saddle's way down once in 250
LEVEL_CROSSWISE = 20  # where no axis shows anything, so that a saddle is likely: once in a million
SEARCH_TOLERANCE = 0.01  # a few trials are cheap beside the rays

# What the supervisor does with a finding
HESSIAN_SHARE, HESSIAN_QUERIES = 0.25, 100  # of the queries so far; any Hessian up to d = 10
DISPLACEMENT = 100.0  # rays' steps: a ridge then keeps a part of it that is far beyond `HOME`
COARSE_DISPLACEMENT = 2.0  # where noise or stairs have made those steps long already
DISPLACEMENT_TRIES = 12  # beside a wall, half of them fail
HOME = 0.3  # rays' steps: within them, the value is within some tens of tolerances
ESCAPES, ESCAPE = 3, 2.0  # from a plateau: along it, by so many sizes, and then from the start
CRAWL = 1e-6  # of the value: at this gain for each engine, no budget would see a digit
STRIKES = 4  # a displaced start finds a ridge's way down about half the time
