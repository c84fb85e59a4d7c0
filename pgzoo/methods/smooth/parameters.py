"""The smooth engine's chosen numbers, each with its reason.

"Deviations" are those of the noise. A variable's or a point's "size" is its magnitude, but at
least one. Numbers that belong to a piece of `numerics` or `probing` stand at the top of its file.
"""

# The schedule
MANY_VARIABLES = 16  # from here a quadratic model costs more queries, and time, than it saves
DENSE_VARIABLES = 256  # from here a sweep is so dear that guided rounds get a longer trial
HUGE_VARIABLES = 2000  # few budgets reach d; with fewer, random steps lead to worse minima
GUIDED_TURN = 4  # times the cost of the step before: a wrong turn then costs a bounded share

# The noise estimate
STALE_FACTOR = 4.0  # a value that changed so much may have other noise; squared if two agree, ...
STALE_POWERS = 20  # ... and so on, up to 1e12: noise that constant is absolute
NOISE_FLOOR = 30.0  # deviations: a value below this is itself noise, and its size says nothing
OUTGROWN_FACTOR = 30.0  # a value that grew so much has coarser rounding
OUTGROWN_NOISE = 1e-6  # of the value: no float type's rounding exceeds noise above this
NOISE_AGREEMENT = 3.0  # two estimates from seven points differ by this factor one time in twenty
NOISE_MEMORY = 4  # estimates that are averaged: more would follow a change too slowly
NOISE_JUMP = 4.0  # an estimate so much larger is new roughness, and not chance
NOISE_ROUNDS = 4  # of measuring at the step that the last estimate calls for; two mostly settle
TABLE_STEPS = 4.0  # forward steps that a table spans, so that it sees the noise that they see
FINEST_TABLE = 1e-6  # of the point's size: float32 has a dozen numbers in it
WIDEST_TABLE = 0.3  # of the point's size: beyond it, the function's own shape looks like noise
ROUGHNESS_SPANS = 1e-3, 0.03  # of the point's size, by turns: for fine stairs, and for coarse
ROUGHNESS_WIDENING = 8.0  # times the last table, so that a second look sees other ground

# Difference steps
BIAS_LEFT = 0.3  # of a forward difference's bias, once measured curvature is taken off
FORWARD_STEPS = 1e-8, 1e-8, 0.1  # least, usual and longest, of a variable's size: sqrt(epsilon)
CORRECTED_FORWARD_STEPS = 1e-11, 1e-8, 0.1  # measured curvature may call for a shorter one
CENTRAL_STEPS = 1e-9, 1e-5, 1.0  # the usual one is the cube root of epsilon
DENSE_STEPS = 1e-8, 0.2  # least and longest along a dense direction, of the point's size
DENSE_ROUNDINGS = 100.0  # a dense step is spread over the variables, and each must still move
AXIS_ROUNDINGS = 4.0  # a step along an axis spans at least so many floats
SMALLEST_SIZE = 1e-3  # for that rule: an objective's own sums round a smaller variable as this
DENSE_SIGNAL = 4.0  # second difference in deviations: the best forward step's, with a margin
EIGENVECTOR_SIGNALS = 20.0, 15.0  # forward and central: larger, as the curvature is known there
CENTRAL_SIGNAL = 100.0  # at first, which makes the measured curvature good to a few per cent
CENTRAL_SIGNALS = 10.0, 1e14  # its range: from barely visible to the whole of a float64 value
SIGNAL_CHANGE = 0.2, 4.0  # the most in one iteration, as few third differences are measured
SIGNAL_CUT = 0.25  # after a wide check has failed
CHECK_STEPS = 3  # times the central step: the third difference is then 24 times as large
CHECKS, VARIABLES_PER_CHECK = 4, 25  # so that checks add about 4% to a gradient
SHORTEST_SIDE = 3.0  # a central step may shrink so much to fit the box, before it turns one-sided
WALL_CURVATURE = 16.0  # after a failed query, which quarters that variable's step
LEAST_SECOND_DIFFERENCE = 2.5  # deviations: its own error, sqrt(6)
CENTRAL_ERROR, ONE_SIDED_ERROR = 0.9, 2.5  # deviations over the step, with a margin for bias
VISIBLE_CHANGE = 4.0  # deviations: nearly three times the error of a difference
CLEAR_DIP = 6.0  # deviations: one of 2 d probes falls so far by chance in no run

# Line searches
FIRST_STEP = 0.3  # of the point's size: a start is mostly wrong by a good part of itself
LONGEST_FIRST_STEP = 3.0  # of the point's size, however little curvature was last met
EXTRAPOLATION = 0.3  # of the way come: the gain beyond it is mostly a modest one
MEASURABLE_GAIN = 3.0  # deviations: twice the error of a difference
SURE_GAIN = 10.0  # deviations: beyond what rounding errors add up to
SHORT_STEP, SHORT_MOVE = 0.01, 1e-5  # of the trial and the point's size: a slope that led nowhere
HOLLOW_GAIN = 0.1  # of the slope's promise, where a parabola would keep half
TURNED_ASIDE = 0.01  # of a step: a constraint that moves it more has changed its slope

# Surrogates
UNBOUNDED_SURROGATE = 1e3  # times the start's size: one that still falls there has no minimum
FEWEST_ITERATIONS, MOST_ITERATIONS = 4, 1000  # of L-BFGS on a surrogate: fewer are one stride
ITERATION_PRICE = 1.5  # values and gradients, with its line search
SOUND_SAVING = 2  # whole gradients that a step to a sound surrogate's minimum saves, at the least
MINIMUM_TOLERANCE, DAMPED_TOLERANCE = 1e-6, 1e-4  # of its decrease: beyond any surrogate's error
CORRECTED_TOLERANCE = 1e-3  # looser, as the objective's own line search follows
FIRST_DAMPING = 1.5  # times the promised decrease over the squared way: stops about half way
DAMPING_GROWTH, DAMPED_TRIES = 4.0, 4  # together they span a surrogate's usual spectrum
SOUND_SHARES = 0.8, 2.0  # second promise kept over first; one that stops far short keeps 0.7
OVERSHOT_SHARE, STEP_BACK = 1.1, 0.12  # on a parabola, that ratio means a way so much too long
RESCALING = 3.0  # a ratio of curvatures varies by this much with the direction alone
DAMPING_SPREAD = 3.0  # two dampings compete, so many times above and below the last winner
LATE_DAMPING = 0.1  # of the curvature along a step, if the surrogate step found none
CORRECTION_ITERATIONS = 50  # what a corrected surrogate's minimisation usually takes
CORRECTION_ADVANTAGE = 1.3  # times the best other gain: it adds several queries to an iteration

# Eigenvector sweeps
EIGENVECTOR_NUMBERS = 2**21  # 16 MiB, and a second of Lanczos's orthogonalisation
FIRST_BLOCK = 6  # few enough to test the surrogate cheaply, and enough to pay for a search
FEWEST_EIGENVECTORS = 2 * FIRST_BLOCK  # a steep block and a flat one
EIGENVECTOR_BLOCK = 2.0  # times sqrt(d): longer than a coordinate block, being nearly conjugate
LAST_BLOCK = 1.5  # blocks: a shorter remainder joins the block before it
FLAT_BLOCK_PLACE = 2, 3  # two thirds down the spectrum: the very flattest are mere damping
LEAST_FREE_SHARE = 0.9  # with more variables held, only whole gradients tell which to free
PRODUCT_STEPS = 5.0  # difference steps, for a Hessian product that sees what the probes see
NULL_EIGENVALUE = 1e-8  # of the largest: the error of a difference of gradients
EIGENVALUE_DAMPING = 0.3  # of the median, since flat directions are the least sure
LEAST_CONTRAST = 4.0  # between the steep block and the flat one, for the test to mean anything
FAST_CONVERGENCE = 0.4  # ratio of two sweeps' gains: quasi-Newton iterations would do no worse
IDLE_SWEEPS = 4  # under noise, sweeps without a clear gain still average it out for a while
FAINT_SWEEP = 30.0  # deviations of gain for each variable: forward differences err by as much

# Guided rounds
SHORTEST_OPENING = 0.5  # times d, after a useful prior: its frame makes signs better than a sweep
LONGEST_OPENING = 2.0  # times d: quasi-Newton iterations may do better, and only a try can tell
GUIDED_ADVANTAGE = 1.5  # times a rival's rate, whose work also serves later steps
GUIDED_TRIAL = 3  # queries of a later turn before it is judged, since half of all steps fail

# The paper's estimator
RANDOM_TO_TEST = 2  # the fewest that give a typical slope
RANDOM_TO_STEP = 10  # the paper's q, which spreads a search's cost
GOOD_PRIOR = 2.0  # times a random direction's slope: chance reaches it one time in five
SEARCH_COST = 5  # queries that a round's two searches usually take
GUIDED_STEP = 0.3  # of the last step, as a prior has less to give each time
GUIDED_TOLERANCE, TANGENT_TOLERANCE = 0.03, 0.01  # conjugacy needs the second to be exact
SWEEP_ADVANTAGE = 1.5  # a sweep gains so much more for each query than one random direction

# Coordinate sweeps
SWEEPS = 2  # a third gains less than the first quasi-Newton iterations do
BLOCK = 1.5  # times sqrt(d): balances a search's cost against the slopes going stale
FIRST_SWEEP_BLOCK = 24  # so that a large problem gains from its first queries on
BLOCK_GROWTH = 4  # a block is at most a quarter of the variables visited so far
BLOCK_TOLERANCE = 0.05  # a block costs tens of queries, so one more trial must promise this
KEPT_PROMISE = 0.2  # of the slope times the step, where a parabola keeps half: else it was noise

# The trust region
STEPS_PER_VARIABLE = 200  # what has not converged by then is better served by whole gradients
FAILURES = 12  # in a row, beyond one for each variable: the radius has then shrunk a thousandfold
LEAST_RADIUS = 1e-9  # of the point's size: a model's curvature is rounding below it
FIRST_RADIUS, GUIDED_RADIUS = 0.5, 0.1  # of a variable's size; less after a surrogate step
FIRST_REACH = 6.0  # first radii: the survey's parabolas are exact for separable functions
BOX_SHARE = 4.0  # the first radius is at most a quarter of the box, so that two steps fit
PRIOR_STEPS = 4  # along a prior, each twice the last
FIRST_RESHAPING, RESHAPING = 0.5, 0.6  # the second over d, as a step renews 1 / d of the model
RESHAPING_FLOOR = 0.01  # of the largest eigenvalue, which bounds one change of shape
WORST_SHAPE = 1e7  # its condition number: the Hessian has the square, which float64 just holds
POORLY_POISED = 10.0  # the gradient's variance, where well-spread points give about one
SHORTEST_STEP = 0.03  # of the radius: a shorter one says that the radius is too large
POOR_RATIO, GOOD_RATIO = 0.1, 0.7  # of actual to predicted decrease, as in Powell's methods
RADIUS_CUT = 5.0  # after a step that is too short to take
POISING_CUT = 0.8  # after a failure that the points' geometry may explain
LEAST_CUT = 0.3  # of the radius, before halving: one failure says no more than that
BLOCKED_SIDE = 0.7  # a geometry step turns round if the box leaves less of it than this
POINTS_PER_VARIABLE = 6  # at most; else 1.5 times a quadratic's coefficients
NEAREST_POINT = 1e-4  # of the radius: nearer points add only rounding
HESSIAN_DECAY = 0.9  # so that curvature which no point confirms fades
HIGHER_TERMS = 0.005  # the prior size of cubic terms beside quadratic ones, in the first region
CHEAP_HESSIAN = 0.1  # queries: at this price a surrogate's Hessian is taken at every step
FURTHER_PASSES = 3  # from a wide region; the verification has other remedies after that
PASS_GAIN = 1e-3  # of the value: a pass that gains less has only polished
PASS_RADIUS = 0.1  # a further pass starts at up to so much less, so that it meets other points

# Regression
REGRESSION_LEVEL, REGRESSION_LEVELS = 100.0, (10.0, 1e4)  # deviations across the region; its range
REGRESSION_SURPLUS = 1.3  # points for each term, so that a misfit can show
REGRESSION_RENEWAL = 0.3  # fresh points for each term and step
REGRESSION_MEMORY = 10  # points for each term: the fit's time grows with them
REGRESSION_INNER = 0.5  # of the radius: points at one radius could not tell curvature from level
REGRESSION_FARTHEST, REGRESSION_REACH = 3.0, 2.0  # radii: of a kept point, and of a step
REGRESSION_MISFIT = 2.0  # deviations: bias and noise are then of a size
REGRESSION_CHANGE, REGRESSION_STRETCH = (0.3, 3.0), 2.0  # of the level and an axis, in one step
REGRESSION_GAIN, REGRESSION_IDLE = 0.3, 6  # deviations that a step must promise, and tries

# Quasi-Newton iterations
RESTING = 3  # a variable that a bound holds is measured in one iteration out of so many
DIAGONAL_GRACE = 2  # losses before the diagonal is rested: it needs a few pairs to settle
DIAGONAL_MERIT = 0.9  # of the scalar's gain: about level is worth its place in the subspace
NEWTON_TOLERANCE, TOLERANCE_POWER = 0.1, 1.5  # the dearer a gradient, the more a search is worth
FAINT_GRADIENT = 0.2  # error over gradient: L-BFGS pairs are spoilt well before descent is
NOISE_MATTERS = 1e4  # deviations of gain for each variable: above it, stale noise does no harm
LEAST_MOVE = 1e-14  # of the point's size: a shorter move is rounding
PROBE_SHARE = 0.5  # of each step, to measure the subspace's curvature near its likely minimum
PROBE_SIGNAL, LONGEST_PROBE = 300.0, 30.0  # deviations, and steps: noise calls for long probes
UNTRUSTED_STEP = 10.0  # the step is cut so much if the subspace's model promises nothing
SPARE_REACH = 4.0  # a batch's spare points lie up to twice the mean step away

# Kinks
FULL_MATRIX = 500  # variables: 2 MB, whose update takes less time than a gradient's queries
KINK_CHECKS = 8  # gradients' worth of queries between tests, which then cost a few per cent
KINK_BATCHES = 4  # at most so many times rarer with a batch, which a test leaves mostly idle
KINK_ZOOM, KINK_RATIOS = 4.0, (3.0, 7.0)  # second differences differ by 16 if smooth; a kink has 4
KINK_REACH = 30.0  # times the trust region's narrowest width, within which the kink lies
KINK_SHARE = 1e-3  # of a step's gain: a difference that changes the value so little crosses no kink
KINK_SIGNAL = 1e3  # deviations that a difference must change the value by
KINK_TOLERANCE = 0.03  # of the decrease that matters: the gains of later steps add up to less
WOLFE_DECREASE, WOLFE_CURVATURE = 1e-4, 0.5  # the usual constants
WOLFE_STRAIGHT = 0.99  # of the promise: a step that keeps so much has met no curvature
WOLFE_TRIALS, WOLFE_CUT = 25, 3.0  # enough to shorten a step by ten decades

# Walls
WALL_GRACE = 1  # searches that may be blocked unexamined: a first step is often far too long
WALL_GAP, WALL_BISECTIONS = 1e-9, 36  # of a variable's size; and enough for a step of fifty sizes

# Recovery
STRETCH = 0.7, 1.4  # of the steps after a stall: a factor of two, at little loss of accuracy
MOST_IDLE = 12  # iterations: under noise, gains that never show in the values are not real
CENTRAL_ITERATIONS = 3  # after a stall, so that a whole pair comes from central differences
FRESH_MEMORY_AT, EXACT_FRESH_MEMORY_AT = 3, 2  # stalls: one is chance, or a forward difference
MOST_STALLS = 6  # before wide steps, or the end: three with each memory
SADDLE_AT, SADDLE_DIRECTIONS = 3, 8  # stalls, and tries: one in three finds a level saddle's way
SADDLE_TOLERANCE = 0.1  # any clear gain will do
FIRST_WIDTH = 0.5  # of a variable's size: the widest step that is still about this point
NARROWEST, WIDEST = 1e-4, 100.0  # ordinary steps lie below; no scale is wrong by more
WIDENING, NARROWING = 4.0, 8.0  # a stair is missed if stepped over, a dent only if not reached
LEVEL_GROUND = 0.5  # share of probes that saw a change: with fewer, the steps are too short
FRUITLESS_WIDTHS = 3  # stalls in a row, which one pass through the widths gives
