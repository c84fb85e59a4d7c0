/* Random words and Gaussians, with the same bits as pgzoo/kernels/_random.py gives. */
#include "random.h"

INLINE words counters(uint64_t key, uint64_t stream, uint64_t first) {
    words z = {0};
    UNROLLED (size_t lane = 0; lane < LANES; lane++) z[lane] = lane * WORD_STEP;
    return z + (key + stream * STREAM_STEP + first * WORD_STEP);
}

INLINE words next_words(words *counter) {
    words z = *counter;
    *counter += (uint64_t)LANES * WORD_STEP;
    SCRAMBLE(z);
    return z;
}

/* Writes whole vectors, so `out` needs room for a multiple of 8 words. */
static void sign_words(uint64_t key, uint64_t stream, uint64_t *out, size_t count) {
    words counter = counters(key, stream, 0);
    for (size_t i = 0; i < count; i += LANES) {
        words z = next_words(&counter);
        memcpy(out + i, &z, sizeof z);
    }
}

INLINE floats next_odd_numbers(words *counter) {
    return __builtin_convertvector((ints)next_words(counter) | 1, floats);
}

/* sqrt(-log2(|u| / 2^31)), with the sign of u. */
INLINE floats signed_radius(floats u) {
    const int32_t root_half = 0x3F3504F3;
    ints shifted = ((ints)u & INT32_MAX) - (root_half + (31 << 23));
    floats exponent = __builtin_convertvector(shifted >> 23, floats);
    floats mantissa = (floats)((shifted & 0x7FFFFF) + root_half);
    floats s = (mantissa - 1.0f) / (mantissa + 1.0f), z = s * s;
    floats squared = ((z * -0.5957981f + -0.96158785f) * z + -2.8853905f) * s - exponent;
    return (floats)((ints)square_root(squared) ^ ((ints)u & INT32_MIN));
}

static void gaussians(uint64_t key, uint64_t pair, size_t first, size_t n, float *even, float *odd) {
    /* Two loops, because one is too long a chain for the processor to overlap its rounds. */
    words counter = counters(key, 2 * pair, first / 2);
    for (size_t i = 0; i < n; i += 2 * LANES) {
        floats radius = signed_radius(next_odd_numbers(&counter));
        memcpy(even + i, &radius, sizeof radius);
    }
    counter = counters(key, 2 * pair + 1, first / 2);
    for (size_t i = 0; i < n; i += 2 * LANES) {
        floats radius, t = next_odd_numbers(&counter) * 0x1p-31f, z = t * t;
        memcpy(&radius, even + i, sizeof radius);
        floats cosine = ((z * 0.00085819163f + -0.02081063f) * z + 0.25365075f) * z + -1.2336982f;
        floats sine = ((z * -0.0043330956f + 0.07943434f) * z + -0.64589286f) * z + 1.570791f;
        cosine = (cosine * z + 0.99999994f) * radius;
        sine = sine * t * radius;
        memcpy(even + i, &cosine, sizeof cosine);
        memcpy(odd + i, &sine, sizeof sine);
    }
}
