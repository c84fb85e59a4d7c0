"""The stochastic engine's chosen numbers, each with its reason.

A "bend" is a second difference over the radius, and a "slope" half a mirrored first difference.
A "pass" is as many directions as there are variables.
"""

# A round
DIRECTIONS, MOST_DIRECTIONS = 4, 12  # more with many variables, where a round moves little
VARIABLES_PER_DIRECTION = 50
INNER = 0.1  # of the radius: near enough to be the centre, and far enough to cross a stair
INNER_ROUNDS, INNER_EVERY = 8, 3  # at first in every round; the noise changes slowly
CLIP = 1.8  # deviations: Gaussian noise keeps 98% of its information, and no tail is too heavy
MEMORY, SHORTEST_MEMORY, LONGEST_MEMORY = 0.1, 12, 60  # of the samples so far; and their number

# The radius
FIRST_RADIUS, FIRST_DENSE_RADIUS = 0.3, 0.1  # of a variable's size, and of the point's
CLEAR_SHARE = 0.77  # of the bends: Gaussian noise leaves so many clear at about three deviations
BEND_SLOPE = 0.8  # times its slope, which a clear bend exceeds, as in an evolution strategy
BIAS_BALANCE = 3.0  # times the bend at which a cubic term's bias would equal the variance
USUAL_BEND, LARGEST_BEND = 3.0, 100.0  # deviations: what counting gives, and the most that pays
SPAN_SHARE = 0.25  # of the run's decrease: a bend beyond it has left the bowl
RADIUS_RATE, FEW_RATE, FIRST_RATE = 0.1, 0.3, 5.0  # always; with few variables; and in round one
WIDEST, BOX_SHARE = 1.2, 0.25  # of a variable's size, and of its box
WIDE_PASSES, NARROWING = 10, 0.25  # after so many, the widest falls with this power of them
GAP_SHARE, AT_BOUND = 0.5, 0.3  # of the way to a bound; and of the widest, on the bound itself
OUTSIDE = 0.5  # radii that the iterate may lie outside, so that its average can rest on a bound
FREE_SLOPE, SHORT_SHARE = 4.0, 0.3  # deviations, above which the radius follows steps of this share
LEVEL_WIDENING, LEVEL_WIDEST = 1.3, 100.0  # while all values are equal
ROUGH_SHRINKING = 0.8  # for each pass: a ripple is crossed while the probes are wide

# The shape
SHAPED_VARIABLES = 200  # beyond, learning a matrix takes more queries than a run has
SHAPE_RATE, SHAPE_NOISE = 0.5, 0.3  # at most; and d times the rate times a bend's squared error
ROUGH_SHAPE_NOISE = 1.5  # roughness has no heavy tails to mislead it
SHAPE_CHANGE = 2.0  # typical bends: the most that one counts for in the slow learning
CLEAR_ERRORS, CLEAR_RATE = 3.0, 0.7  # a bend that is larger by so many errors is mended faster
LEAST_BEND = 0.5  # typical slopes: about what the radius is steered to
WORST_SHAPE = 1e7  # its condition number, whose square float64 just holds

# The step, as the share of the radius that a typical slope moves by
FIRST_SHARE, ROUGH_SHARE, MOST_SHARE = 0.12, 0.5, 1.5  # at first, under noise and without
SHARE_RATE, AGREEMENT = 0.05, 1.5  # for each typical slope along the recent path, up to so many
CAUTION = 0.1  # typical slopes by which the path must lead downhill: too long a step costs more
TREND_MEMORY, TREND_BOOST = 0.2, 3.0  # five like answers in a row are no noise, and count more
LEAST_SHARE, SHARE_DECAY = 0.1, 0.55  # averaging needs steps that fall more slowly than 1 / n
LONGEST_STEP = 2.0  # radii along one direction
RIDGE = 8.0  # typical slopes: a bend so far below zero is no wild value at the centre
PATH_SLOPES, PATH_RATE = 4.0, 0.1  # the squared slope that noise would give it; ten rounds at least
AVERAGE_POWER = 3.0  # weights grow with it, so that the last third of a run has 80% of them

# The priors' directions
LEAD_MEMORY, LEAD_RATE = 0.2, 0.3  # they are probed once a round, and change fast
LEAD_CHANCE = 0.45  # the mean of signs that noise exceeds one time in five
LEAD_TRIAL, LEAD_REST = 4, 8  # rounds in a row at first; then one in so many, if it shows nothing
SHORTEST_LEAD, LONGEST_LEAD = 0.01, 10.0  # radii
PRIOR_STRIDES, PRIOR_REST = 20, 1e-3  # of L-BFGS on it in a round, until they move so many radii

# The result
REPORT_GROWTH, REPORT_GAP = 0.12, 30  # of the queries, and at least: it lags by 0.03 digits
REPORT_SHARE, REPORT_SAMPLES = 0.04, 3  # of the queries since the last, and at least
POOLED = 6  # reports, whose samples give an error twelve degrees of freedom or more
LAST_SAMPLES = 30  # at the end of a run that converges, which gives a fifth of a deviation
ROUGH_REPORTS = 4  # rounds between queries at the average, where one is enough
SETBACK = 3.0  # standard errors: a hundred reports then hold one by chance in no run
SETBACK_CUT = 0.5  # of the radius and the step
SETTLED, SETTLED_REPORTS = 1e-9, 3  # of the whole decrease: the move between so many reports
UNCANCELLED = 0.6  # of the noise: if more is left in a difference, the seed is ignored

# The hand-over
STAGNATION, LONGEST_STAGNATION = 10, 24  # queries without a lower value, before noise is suspected
WITNESSES = 4  # calls at one point, which give the noise to a factor of two
RETEST, RETEST_GAP = 1.5, 100  # times the queries so far, and at least: repeats stay under 1%
HEAVY = 1.0  # deviations for each query: differences that gain less are mostly noise
ROUGH_HEAVY = 0.01  # of that, since roughness shrinks as the run goes on, and a pass can be undone
HEAVY_AT_START = 1e-3  # of the value, for an objective that is declared to be random
SLIGHT = 1e-7  # of the whole decrease: averaging such noise away would gain nothing of note
GUIDED_FAILURES, GUIDED_QUERIES = 4, 30  # on one sample, before the walks would begin to fit it
ONE_SAMPLE_VARIABLES, ONE_SAMPLE_QUERIES = 5, 8  # more would fit the sample; for each variable
ONE_SAMPLE_GAIN = 0.02  # of the decrease on that sample: a smaller gain would not carry over
CARRIED_OVER = 0.5  # of that decrease, on other samples: with less, the point was fitted to its own
ROUGH = 1e-4  # of the whole decrease: finer roughness is rounding
ROUGH_GAIN = 0.01  # of the value: a pass that gains less has only polished
ROUGH_PATIENCE = 40  # queries for each variable without a lower value, beyond half of a pass's
