"""The chosen numbers of the composite engine, each with its reason."""

# The size beyond which a fit goes to the smooth engine, as a sum
MOST_ENTRIES = 20_000_000  # of the Jacobian: 160 MB, of which a step holds a few copies
MOST_VARIABLES = 2_000  # a step then takes seconds

# The screen
LEADERS = 4  # best answers kept, so that one is left when some are refuted
REFUTING = 100.0  # times the difference between two further calls

# Noise. Shares are of a variable's unit, and noise is relative to the outputs' sizes.
FIRST_LOOK = 1e-10  # a share whose effect is still a million roundings
FLOATS = 100.0  # in the shortest step, for a short float type or a large origin
QUIET = 100.0  # times that share: a smaller response leaves no room for noise that matters
WIDENING, WIDEST_LOOK = 30.0, 1e3  # of a look that changes too few outputs
LOCAL_LOOK = 1e-3  # the widest, once any output has changed
TABLE = 5  # new points, which leave three degrees of freedom beside a parabola
POOLING = 5.0  # a table's estimate is too low by more than this once in a hundred
WILD = 30.0  # times the scatter of the others: such a point of a table is no noise
RECHECK = 1e-5  # the stride of a later table: coarse enough for rounding, and still a parabola
NEWS = 4.0  # times the known noise, or a share of it: less is chance

# Differences
FIRST_SHARE = 1e-5  # robust to noise that the first look missed, and finer than a first step needs
WIDEST_SHARE = 0.1  # a wider difference is no slope
LEAST_CURVATURE = 0.01  # however straight the steps were, an axis may bend
TOO_LARGE = 1e3  # times the expected response: the step was too long, or the reading wild
LARGEST_RESPONSE = 0.5  # of the outputs' sizes, however much noise there is
RETRIES = 4  # of a column: each shortens the step by up to `TOO_LARGE`, or changes its side
SIDESTEP = 0.7  # of a step that failed, to land elsewhere
ZERO = 5.0  # deviations of one reading: a difference of two exceeds that once in 2,500
SPARSE_FROM = 8  # variables: with fewer, groups cannot save the call that checks them
MISMATCH = 0.05  # of a response: groups that miss it by more rest on a wrong pattern

# Units, in decades
TIE_BREAK = 0.05  # of a guess's common error, which decides between equally even guesses
SMALL_START = 0.3  # of the median: a smaller entry of an even start is near zero by chance

# The trust region
FIRST_RADIUS = 2.0  # in units, for each variable
POOR, GOOD = 0.1, 0.7  # shares of the promised decrease, as is usual
SHRINK, GROW = 0.5, 2.5  # of the step's length
LENIENT = 0.5  # of that shrinking is spared where a stale Jacobian, now corrected, was at fault
EXPLOSION, COLLAPSE = 10.0, 0.2  # a miss of so many times the outputs teaches only to shrink

# When to measure the Jacobian again
WINDOW = 0.15  # of a Jacobian's calls: the steps over which the pace is taken
LEAST_WINDOW = 3  # steps: a failed one teaches the next, which often succeeds
SLOW = 0.3  # of the mean gain for a call since the last Jacobian began
EARLY_FROM = 4  # variables, for steps before the first Jacobian is whole
EARLY_GAIN = 1.0  # e-folds: a step that gains less has used up the subspace that is known
HALFWAY_FROM = 16  # and for some when half of it is known

# Fits
BEND = 0.75  # of a step: the most that a correction for curvature may add to it
REACH = 2.0  # times the distance of the point that showed the curvature: it holds no further
FLOOR = 0.1  # of a column's error, as damping: enough to keep steps out of a null space
PREFER = 0.5  # of Gauss-Newton's miss: the second-order term must do clearly better to be used
REWEIGHTINGS = 8  # of a robust loss on the model: later ones gain less than the model's error
VALUE_TOLERANCE = 1e-11  # of the loss: the variables are then within 1e-4 standard errors
NOISE_TOLERANCE = 2.0  # deviations of the loss: a smaller gain cannot be told from luck
SOLVED = 1e-13  # of the residuals' response to a unit: a smaller norm counts as zero
VANISHED = 1e-26  # of the first loss, for residuals whose slopes vanish with them
COARSE = 1e-4  # of the run's decrease: with a wider tolerance, a verdict needs more evidence
LEVEL_LOOKS = 0.02, 0.3  # shares, at which a direction without slope is tried for a way down
MOST_LEVEL_WAYS = 3  # random mixtures, if there are more such directions
NEAR = 1e-4  # a share, or a relative change, that is slight but far above rounding
NEAR_IN_ERRORS, NEAR_IN_UNITS = (
    0.1,
    0.02,
)  # over which a Jacobian must hold, for errors to make sense
BEATEN = 10.0  # tolerances: a point so much better than the iterate is wild, or was overlooked
ROUGH = 0.01  # the relative error of a typical column, beyond which noise may fake a null space
RUNAWAY, PATIENCE = 100.0, 15  # units from the start, and steps for each variable: then it is lost
CAUTIOUS_RADIUS, CAUTIOUS_FLOOR = (
    0.4,
    0.01,
)  # of the sizes, so that no step crosses zero; and their least
HAND_BACK = 0.5  # of the loss: after such a gain on the sum, Gauss-Newton steps pay again

# A coarse model. Prices are in true calls.
DEAREST = 0.5  # of a true Jacobian's price: a dearer one is not used at all
CHEAP = 0.1  # a dearer call is not worth making once the truth has a Jacobian of its own
ALLOWANCE = (
    0.3  # of a true call or its own Jacobian, for steps before each test; success doubles it
)
MOST_INNER_STEPS = 60  # between true calls, for a free model
FLATTENED = 0.01  # of the gain so far on the model: a further step is below its accuracy
UNLIKE = 0.7  # of the true change: a model that misses by more has told nothing
ALIGNED = 0.9  # a cosine at which it is right but for a factor
GUIDE_WINDOW, GUIDE_SLOW = 0.15, 0.1  # as `WINDOW` and `SLOW`; what follows it costs d calls
DOUBT = 1.0  # the variance of its Jacobian's error: as if measured a unit away
