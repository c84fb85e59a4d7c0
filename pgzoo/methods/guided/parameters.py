"""The chosen numbers of the guided rounds, each with its reason."""

# A surrogate's allowance
UNPROVEN_GRADIENTS = 10  # for each query, until minimising it has been seen to pay
COST_SHARE = 0.2  # of the queries' cost: with the queries that test it, a quarter is not exceeded
FIRST_CREDIT, CREDIT_VARIABLES = 0.1, 40  # queries for each variable, up to so many: a first look
SAVINGS_SHARE = 0.25  # of the queries that it has saved, which are known to a factor of three

# A prior's first use
FIRST_STEP = 0.1  # of the point's size, taking a variable's as at least one
REACH_SHARE = 0.4  # of a feasible set's radius: a few steps then cross it
SMALL_SET = 0.7  # a set that cuts the first step to less is what limits the run
TURNED_BACK = 0.3  # of the prior's length: its slope after a step that overshoots, not roughness
FIRST_CUT, FIRST_CUTS = 3.0, 8  # of the first step, which then spans four decades
REVERSING_VOTES, MOST_VOTES = 2, 6  # on rough ground one step gains either way by chance
SAME_ANSWER = 1e-4  # relative change of an answer at one point that is only a float32's rounding

# Walks
GROWTH, STREAK_GROWTH, MOST_GROWTH = 1.4, 1.15, 3.0  # after a gain; more if they come in a row
CUT = 0.6  # after a failure, so that three steps in five gain
STRIDES = 8  # of a walk between two queries: within the surrogate's allowance
MOMENTUM = 0.9  # averages a random prior over about one walk
MEAN_RATE = 0.002  # for each call: a faster mean would take the slow signal away with the bias
SLACK = 0.3  # of the recent gain: a walk that rose by less goes on from where it is
SLACK_CUT = 0.9  # and anneals, as stochastic descent must near its floor
QUASI_NEWTON_PAIRS, QUASI_NEWTON_NUMBERS = 10, 2**21  # the usual memory, within 32 MiB
STRIDE_GROWTH, LONGEST_STRIDE = 3, 5.0  # of the number after a gain, and of a stride's length
WIDE_STRIDES, WIDE_MOMENTUM = 4, 0.7  # three or four answers from afar make most of their mean
WIDE_DISTANCE = 2.5  # steps: nearer than one, a network's gradient keeps its fine roughness
WIDE_OVERSHOT = 6.0  # as `OVERSHOT`, but on rough ground a lucky point makes it two or three
WIDE_GROWTH, WIDE_CUT = 1.1, 0.93  # slow, since rough ground refuses steps of every length
OVERSHOT = 3.0  # mean rise over half the difference of two mirrored steps: then it is curvature
BATCH_SPAN = 4.0  # a batch tries a walk at multiples of up to so much longer and shorter
SOUND_SHARES, PROOF_STEPS = (0.6, 1.6), 3  # of the first promise kept, by so many longer walks

# Blocks of directions with no preferred sign
FIRST_BLOCK, LARGEST_BLOCK = 3, 16  # the fewest with a spread; the closing step then costs 6%
BLOCK_GROWTH = 8  # a block is at most an eighth of the queries so far
BEND = 0.3  # mean rise over its spread. At 0.5 a probe is a typical best step, but a worse slope
TOO_LONG = 2.5  # such a ratio is no chance: the probes are shortened at once
LENGTH_CHANGE, LENGTH_DAMPING = (0.03, 3.0), 0.04  # the second for each probe of the block
LEVEL_SHARE, LEVEL_GROWTH = 0.3, 4.0  # if more probes change nothing, they lie within a stair
FIRST_SHARE, SHARES = 0.7, (0.02, 5.0)  # of the closing step, whose parts are not quite conjugate
SHARE_CHANGE = 0.2, 3.0  # how far one parabola is believed
FIRST_DISTANCE, FARTHEST = 0.03, 0.5  # of the point's size, at which a prior is asked again
DECORRELATION = 0.1  # one less the cosine of the two answers: local, but far above their rounding
FRAME_ROWS, FRAME_NUMBERS = 256, 2**21  # in float32: 8 MiB, and under a millisecond a query
STRETCH_CHANGE = 3.0  # from one direction to the next: more is a kink's or rounding's doing
FRESH_PART = 1e-4  # of a direction: less outside the frame is float32's rounding

# The competition
OWN_MEMORY = 0.7  # of a source's record, for each of its own queries up to two
SHARPNESS, FLOOR = 2, 0.02  # a source's share goes with this power of its rate, and never to zero
WIDE_FLOOR = 1.0  # as much as the best source, while wide steps are as long as the set allows
HELPFUL = 8.0  # queries of random directions: a useless prior's tries gain as much as two or three
BOUNDED_TRIAL = 60  # queries before priors are given up there, as wide steps may fail for long
DRIED_UP = 0.05  # of the walks' whole gain, in the last third of the queries
DEAR_TRIAL = 3  # times as long, for a block: its first costs five queries, and gains little
TRIAL_SPACING = 4  # queries after which a new source is tried, if no failure has called for one
PATIENCE, PATIENCE_SHARE = 20, 0.3  # queries without a gain, and more for each that went before
