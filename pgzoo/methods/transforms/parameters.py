"""The chosen numbers by which variables are guessed and measured, each with its reason."""

# When a start raises doubt, in decades
FAR_FROM_ONE = 2.0  # a larger size may be a unit or an origin, and so may a smaller median
SPREAD = 0.8  # the deviation among sizes; normal draws have 0.5
ENOUGH = 16  # sizes, to judge that deviation by
TINY = 3.0  # among fewer: a normal draw is so small once in a thousand
GUIDED_VARIABLES, GUIDED_SPREAD = 256, 1.5  # with priors: a network's layers differ by less
BOX_SHARE = 4.0  # a variable's unit is at most a quarter of its box

# The test of the guesses
SAMPLE = 6  # variables, from the smallest guess to the largest
START_LEVEL = 0.01  # of the value: far above slight noise, and still local
NOISY_START = 1e-3  # of the value: a second call that differs by more leaves the start to decide
FIRST_LOOK = 0.03  # of a guessed unit, which gives about that level if the guess is right
MISFIT = 0.7  # decades: lengths vary so much about the right units; beyond, all are measured
TIE_BREAK = 0.01  # of a guess's common error, which counts only between equally even guesses
OWN_UNIT = 1.5  # decades by which a common length must be shorter than the guess, to replace it
SHORTER = 10.0  # than a unit is the step that measures it, so that a parabola still holds
SHORT_STEP = 1e-7  # of a guess, for differences of derivatives: local under any origin up to 1e7
FEWEST_FLOATS = 1e3  # in a unit: a difference step must fit between them

# Logarithms
LOG_SPAN = 1e3  # bounds that span less are nearly as even without one
LOG_FACTORS = (0.25, 16, 4), (3, 27, 9), (1 / 3, 1 / 27, 1 / 9)  # around, above and below the start
LOG_VOTERS = 6  # at three queries each
LOG_SURE = 3.0  # e-folds between the two misses, at which a voter decides for itself
LOG_UNIT = 3.0  # e-folds: a variable that spans decades is mostly wrong by one or more
