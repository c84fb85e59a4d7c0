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
AGREEING = 0.85  # of the errors by another Jacobian at the same point
SHORTER, SAME_GROUND = 10.0, 3.0  # times shorter than the last step, and so many of that away
BIAS_LEFT = 0.25  # of that curvature, once differences change sides: they may be twice as wide
TOO_LARGE = 1e3  # times the expected response: the step was too long, or the reading wild
LARGEST_RESPONSE = 0.5  # of the outputs' sizes, however much noise there is
RETRIES = 4  # of a column: each shortens the step by up to `TOO_LARGE`, or changes its side
SIDESTEP = 0.7  # of a step that failed, to land elsewhere
ZERO = 5.0  # deviations of one reading: a difference of two exceeds that once in 2,500
SPARSE_FROM = 8  # variables: with fewer, groups cannot save the call that checks them
CHECK_SHARES = 0.3, 1.0  # of each step in the call that checks groups: uneven, and none slight
MISMATCH = 0.05  # of a response: groups that miss it by more rest on a wrong pattern

# Units, in decades
TIE_BREAK = 0.05  # of a guess's common error, which decides between equally even guesses
SMALL_START = 0.3  # of the median: a smaller entry of an even start is near zero by chance

# The trust region
FIRST_RADIUS = 2.0  # in units, for each variable
POOR, GOOD = 0.1, 0.7  # shares of the promised decrease, as is usual
SHRINK, GROW = 0.5, 2.5  # of the step's length
LENIENT = 0.5  # of that shrinking is spared where a stale Jacobian, now corrected, was at fault
RECOVER = 2.0  # the most by which a stale model's failure shortens the next Jacobian's first step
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
CRAWL = 0.01  # of the loss: a fit that gains less in as many steps is lost too
DRIFTED = 3.0  # units: more than steps move along a curved redundancy, such as a product
CAUTIOUS_RADIUS, CAUTIOUS_FLOOR = (
    0.4,
    0.01,
)  # of the sizes, so that no step crosses zero; and their least
RESUMES = 3  # returns to such a point, after which the engine is taken to be stuck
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
CONTRACTING = 0.5  # from gain to gain: three such steps are a digit
DOUBT = 1.0  # the variance of its Jacobian's error: as if measured a unit away

# Constraints: steps. An output's scale is its response to a step of one unit.
FIRST_BOX = 0.5  # units: a linear model sends every variable to a side of it
FRESH_BOX = 0.05  # after a verdict has sent the descent back to work
STRETCH, MOST_STRETCH = 1.5, 100.0  # of one variable's side, at each step and in all
CHANCES, TOKEN = 3, 0.05  # for a failed step, while successes are below this share of its length
RESOLVES = 3  # of the model problem in a smaller box, if its solution is no gain
FIRST_SIGNAL = 1e4  # times its noise: an output that starts at zero has no size of its own
SCALE_DECAY = 0.3  # the least that a scale keeps, since slopes vanish at a minimum
STEADY = 0.7  # e-folds within which it stays as it is, so that merits can be compared
LEAST_SCALE = 1e-3  # of a violation, so that one whose slope vanishes does not swamp the rest
OVERWEIGHT = 1.5  # of a multiplier: any factor above one makes the penalty exact
OUTDATED = 10.0  # times the largest multiplier: a weight above it would hide every gain in noise
STEER = 2.0  # times the penalty at which a step towards feasibility would break even
INCONSISTENT = 10.0  # the least penalty while the models cannot meet the constraints
RESTORING = 0.1  # of its length: a step that closes so much of the distance is for feasibility
DRIFT = 2.0  # on the weights, for each step that was accepted though it strayed further
MARGIN = 2.0  # deviations inside a noisy inequality: 98% of calls there meet it
DESIGN_WINDOW = 0.05  # as `WINDOW`, but shorter, since each Jacobian also brings curvature

# Constraints: models
GRADED = 0.85  # of the curvature that one call shows goes to the variables in proportion to slope
UNSEEN = 0.01  # the weight of a variable that has not been seen to matter
CLEAR = 30.0  # half difference steps: over a shorter move, noise is much of a change of slope
BLUR = 3.0  # deviations: a miss within them comes from the noise in the slopes
FIRM, FULL_EVERY = 0.1, 5  # of the forces on it hold a variable at a bound; it is measured so often

# Constraints: landings and kinks
LANDING, LANDING_CALLS = 0.1, 4  # of a Jacobian's calls; four Newton steps gain six digits
LANDABLE = 0.1  # units: from further off, the steps themselves lead there
INSIDE = 0.2  # of the violation: more than the models miss by over so short a way
SHARP = 0.02  # of a step's effect: a smaller miss, or a smaller violation, does not matter
SHORT = 0.02  # units: on a shorter step, such a miss is too much for most smooth outputs
FURTHER = 10.0  # times that step: a kink's miss grows tenfold, and a parabola's a hundredfold
KINK_POWER, JUMP = 1.3, 0.5  # so a lower power is a kink, and a miss that stays within this a jump
TURN, TURN_WITHIN, TURNS = 0.1, 0.1, 2  # slopes that turn so much within so many units, so often
CRAMPED = 1e-3  # units: if both the box and the whole way so far are shorter, they are too wide
CALM = 4  # pieces in a row that do not turn so: on a kink, every second one does
BESIDE = 100.0  # difference steps from a kink, so that few of them cross it
PIECES = 2  # for each variable: d + 1 make a vertex, and some are out of date
KINK_SHRINK = 0.8  # a failed step that has added a piece is hardly the radius's fault

# Constraints: verdicts
VIOLATION_TOLERANCE = 1e-7  # of the violation: a smaller gain does not make a problem feasible
ON_KINKS = 1e-9  # of the value's scale: pieces meet only as exactly as their slopes are known
IDLE = 10  # Jacobians without a better point, after which the descent is examined
CRITICAL_LOOK, TANGENT_LOOK = 1e-3, 1e-3  # units: local, and curvature is a million roundings
UNYIELDING = 2e-4  # of a violation, for each unit: with less slope it cannot be lowered
CRITICAL = 100.0  # tolerances that a slope may still promise along one axis
BLURRED = 3e-4  # of the gain: tests overlook tens of deviations, which are then a hundredth
STRETCHINGS = 4  # Hessians, whose flat axes grow by `NEWS`: the last sees 4,000 times less bend
STEEPER = 1e3  # times its first scale: such a slope is a jump between two calls
HESSIAN_CALLS, CROSSWISE = 65, 8  # enough for ten free directions; random ones if there are more
NOISY_HESSIAN_CALLS = 230  # twenty: under noise, only the Hessian shows the floor of a valley
FRESH_STARTS, FRESH_DRAWS = (1.0, 8.0), 3  # units from a least violation; mirrored pairs at each
PROMISES = 12  # steps, each at most half the last: from half a unit to below `CRITICAL_LOOK`
STRIKES = 2  # attempts in a row without gain: each costs at least two Jacobians
ENDLESS = 1e12  # times the start: the quadratic programs lose all their digits soon after
