"""The chosen numbers of the screening, each with its reason."""

RATION = 150  # queries for each that is repeated on suspicion alone, so that under 1% are

# Failures
HUGE, ABOVE_VALUES = 1e6 - 1, 100.0  # a code for failure is at least this, and well above values
OVERFLOW = 1e30  # times the value: whatever its digits, such a number is a float type's largest
RETRIES = 3  # of a failure by chance: one call in twenty then stays failed once in 160,000
STREAK, LONGEST_STREAK = 20, 100  # failures in a row that call for a test; doubled after a wall
OUTAGE = 150  # failures in a row that end the run: a passing outage of 100 is ridden out
LEAST_POLLS = 20  # of them, at a point that once answered

# Outlying readings. A reading's departure is its distance from the lowest.
SEVERAL = 3  # readings in one request, whose steps were then chosen for a like effect
SINGLES, BATCHES = 12, 3  # requests remembered: a few line searches, and an iteration's probes
OUTLYING = 1e3  # times the usual departure: ten times what a tenfold step can do
BEYOND_EARLIER = 10.0  # times the largest in earlier batches, since a steep variable recurs
FLAKY_SINGLE, FLAKY_BATCH = 3.0, 30.0  # once readings go wrong, a wasted query is the lesser harm
FEW_IN_BATCH = 10  # at most one in so many, or one: more are the function's own shape
UNRIVALLED = 8  # readings back at the old level, before a lone low one is doubted
ROUNDINGS = 1e3  # a departure of fewer is arithmetic
WITNESSES = 5  # the first time: four of them agree so well by chance once in 200
REFUTING = 10.0  # times the witnesses' range

# Glitches: readings that are wrong, but not by enough to stand out
GLITCHES = 4  # all different, which the counts of a random objective with one usual value are not
MOST_POLLED = 36  # calls at one point, which show so many if one call in seven has one
MOST_VOTES = 7  # at a point: if a fifth are wrong, no two agree once in 3,000
UNDECIDED = 3  # such points in a row are no chance
POLLED_AT_ONCE = 64  # points in one request, which bounds the memory
