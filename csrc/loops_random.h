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

INLINE floats load_floats(const float *at) {
    floats v;
    memcpy(&v, at, sizeof v);
    return v;
}

INLINE void store_floats(float *at, floats v) { memcpy(at, &v, sizeof v); }

/* -log2(|u| / 2^31). */
INLINE floats squared_radius(floats u) {
    const int32_t root_half = 0x3F3504F3;
    ints shifted = ((ints)u & INT32_MAX) - (root_half + (31 << 23));
    floats exponent = __builtin_convertvector(shifted >> 23, floats);
    floats mantissa = (floats)((shifted & 0x7FFFFF) + root_half);
    floats s = (mantissa - 1.0f) / (mantissa + 1.0f), z = s * s;
    return ((z * -0.5957981f + -0.96158785f) * z + -2.8853905f) * s - exponent;
}

/* In three loops, because one would be too long a chain for the processor to overlap its rounds.
 * The radius's sign travels on its square. */
static void gaussians(uint64_t key, uint64_t pair, size_t first, size_t n, float *even, float *odd) {
    words radii = counters(key, 2 * pair, first / 2), angles = counters(key, 2 * pair + 1, first / 2);
    size_t next_pair = 2 * (size_t)(odd - even) * sizeof *odd;
    for (size_t i = 0; i < n; i += 2 * LANES) {
        store_floats(even + i, next_odd_numbers(&radii));
        store_floats(odd + i, next_odd_numbers(&angles) * 0x1p-31f);
    }
    for (size_t i = 0; i < n; i += 2 * LANES) {
        floats u = load_floats(even + i);
        will_write(even + i, next_pair);
        store_floats(even + i, (floats)(((ints)squared_radius(u) & INT32_MAX) | ((ints)u & INT32_MIN)));
    }
    for (size_t i = 0; i < n; i += 2 * LANES) {
        ints squared = (ints)load_floats(even + i);
        floats radius = square_root((floats)(squared & INT32_MAX));
        floats t = load_floats(odd + i), z = t * t;
        will_write(odd + i, next_pair);
        floats cosine = ((z * 0.00085819163f + -0.02081063f) * z + 0.25365075f) * z + -1.2336982f;
        floats sine = ((z * -0.0043330956f + 0.07943434f) * z + -0.64589286f) * z + 1.570791f;
        radius = (floats)((ints)radius | (squared & INT32_MIN));
        store_floats(even + i, (cosine * z + 0.99999994f) * radius);
        store_floats(odd + i, sine * t * radius);
    }
}
