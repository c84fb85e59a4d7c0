/* Random words and Gaussians, with the same bits as pgzoo/kernels/_random.py gives; and
 * the sum behind a checksum, which counts with the same steps. */
#include "random.h"

INLINE words counters(uint64_t key, uint64_t stream, uint64_t first) {
    words z = {0};
    UNROLLED (size_t lane = 0; lane < LANES; lane++) z[lane] = lane * WORD_STEP;
    return z + (key + stream * STREAM_STEP + first * WORD_STEP);
}

INLINE words next_counters(words *counter) {
    words z = *counter;
    *counter += (uint64_t)LANES * WORD_STEP;
    return z;
}

/* Writes whole vectors, so `out` needs room for a multiple of 8 words. */
static void sign_words(uint64_t key, uint64_t stream, uint64_t *out, size_t count) {
    words counter = counters(key, stream, 0);
    for (size_t i = 0; i < count; i += LANES) {
        words z = next_counters(&counter);
        SCRAMBLE(z);
        memcpy(out + i, &z, sizeof z);
    }
}

static uint64_t mixed_sum(const char *data, size_t count) {
    words counter = counters(0, 0, 0), sum = {0}, z;
    for (size_t i = 0; i < count; i += 8) {
        will_read(data, 4096);
        UNROLLED (size_t v = 0; v < 8 / LANES; v++, data += sizeof z) {
            memcpy(&z, data, sizeof z);
            z += next_counters(&counter);
            z ^= z >> 32;
            sum += z + multiply_halves(z);
        }
    }
    uint64_t all = 0;
    UNROLLED (size_t lane = 0; lane < LANES; lane++) all += sum[lane];
    return all;
}

INLINE floats load_floats(const float *at) {
    floats v;
    memcpy(&v, at, sizeof v);
    return v;
}

INLINE void store_floats(float *at, floats v) { memcpy(at, &v, sizeof v); }

/* The steps below form long chains, too long for the processor to overlap one round of a loop with
 * the next. So each step is written for several vectors side by side. */
enum { FLOAT_LANES = 2 * LANES, WAYS = STRIP / FLOAT_LANES < 4 ? STRIP / FLOAT_LANES : 4 };
#define EACH_WAY UNROLLED (size_t w = 0; w < WAYS; w++)

/* `factor` times each half of each word, as an odd number. The steps are those of SCRAMBLE. */
INLINE void odd_numbers(words counter, float factor, size_t n, float *out) {
    for (size_t i = 0; i < n; i += WAYS * FLOAT_LANES) {
        words z[WAYS];
        EACH_WAY z[w] = next_counters(&counter);
        EACH_WAY z[w] ^= z[w] >> 30;
        EACH_WAY z[w] = multiply_words(z[w], FIRST_MULTIPLIER);
        EACH_WAY z[w] ^= z[w] >> 27;
        EACH_WAY z[w] = multiply_words(z[w], SECOND_MULTIPLIER);
        EACH_WAY z[w] ^= z[w] >> 31;
        EACH_WAY store_floats(out + i + w * FLOAT_LANES,
                              __builtin_convertvector((ints)z[w] | 1, floats) * factor);
    }
}

/* Turn each u into sqrt(-log2(|u| / 2^31)), with its sign kept. */
INLINE void to_radii(float *at) {
    const int32_t root_half = 0x3F3504F3;
    ints shifted[WAYS];
    floats s[WAYS], z[WAYS], p[WAYS];
    EACH_WAY {
        shifted[w] = ((ints)load_floats(at + w * FLOAT_LANES) & INT32_MAX) - (root_half + (31 << 23));
        floats mantissa = (floats)((shifted[w] & 0x7FFFFF) + root_half);
        s[w] = (mantissa - 1.0f) / (mantissa + 1.0f);
    }
    EACH_WAY z[w] = s[w] * s[w];
    EACH_WAY p[w] = z[w] * -0.5957981f + -0.96158785f;
    EACH_WAY p[w] = p[w] * z[w] + -2.8853905f;
    EACH_WAY p[w] = p[w] * s[w] - __builtin_convertvector(shifted[w] >> 23, floats);
    EACH_WAY {
        ints sign = (ints)load_floats(at + w * FLOAT_LANES) & INT32_MIN;
        store_floats(at + w * FLOAT_LANES, (floats)((ints)square_root(p[w]) ^ sign));
    }
}

/* Turn radii in `even` and angles in `odd` into the two coordinates. */
INLINE void to_coordinates(float *even, float *odd) {
    floats z[WAYS], c[WAYS], s[WAYS];
    EACH_WAY z[w] = load_floats(odd + w * FLOAT_LANES) * load_floats(odd + w * FLOAT_LANES);
    EACH_WAY c[w] = z[w] * 0.00085819163f + -0.02081063f;
    EACH_WAY s[w] = z[w] * -0.0043330956f + 0.07943434f;
    EACH_WAY c[w] = c[w] * z[w] + 0.25365075f;
    EACH_WAY s[w] = s[w] * z[w] + -0.64589286f;
    EACH_WAY c[w] = c[w] * z[w] + -1.2336982f;
    EACH_WAY s[w] = s[w] * z[w] + 1.570791f;
    EACH_WAY c[w] = c[w] * z[w] + 0.99999994f;
    EACH_WAY s[w] *= load_floats(odd + w * FLOAT_LANES);
    EACH_WAY {
        floats radius = load_floats(even + w * FLOAT_LANES);
        store_floats(even + w * FLOAT_LANES, c[w] * radius);
        store_floats(odd + w * FLOAT_LANES, s[w] * radius);
    }
}

static void gaussians(uint64_t key, uint64_t pair, size_t first, size_t n, float *even, float *odd) {
    size_t next_pair = 2 * (size_t)(odd - even) * sizeof *odd;
    odd_numbers(counters(key, 2 * pair, first / 2), 1, n, even);
    odd_numbers(counters(key, 2 * pair + 1, first / 2), 0x1p-31f, n, odd);
    for (size_t i = 0; i < n; i += WAYS * FLOAT_LANES) {
        EACH_WAY if (w * FLOAT_LANES % 16 == 0) will_write(even + i + w * FLOAT_LANES, next_pair);
        to_radii(even + i);
    }
    for (size_t i = 0; i < n; i += WAYS * FLOAT_LANES) {
        EACH_WAY if (w * FLOAT_LANES % 16 == 0) will_write(odd + i + w * FLOAT_LANES, next_pair);
        to_coordinates(even + i, odd + i);
    }
}
