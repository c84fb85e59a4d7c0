/* The constants of the random bits. pgzoo/kernels/_random.py defines and explains them. */
#ifndef PGZOO_RANDOM_H
#define PGZOO_RANDOM_H

#define WORD_STEP 0x9E3779B97F4A7C15u
#define STREAM_STEP 0xD1B54A32D192ED03u
#define FIRST_MULTIPLIER 0xBF58476D1CE4E5B9u
#define SECOND_MULTIPLIER 0x94D049BB133111EBu

/* SplitMix64's output function, in place, on a word or on a vector of words. */
#define SCRAMBLE(z)                                 \
    ((z) = ((z) ^ (z) >> 30) * FIRST_MULTIPLIER,    \
     (z) = ((z) ^ (z) >> 27) * SECOND_MULTIPLIER, (z) ^= (z) >> 31)

#endif
