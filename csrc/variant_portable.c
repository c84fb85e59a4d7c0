/* The inner loops on 16-byte vectors, which the compiler maps to NEON, SSE2 or scalar code. */
#include <math.h>

#include "variant.h"

#define VARIANT pgz_portable
#define VARIANT_NAME "portable"
/* The tiles are as large as the registers hold: GRAM_TILE squared sums in float_gram, and
 * MIX_VECTORS sums for each of MIX_ROWS rows in emit_mixed. */
enum { VECTOR_BYTES = 16, GRAM_TILE = 3, MIX_VECTORS = 2 };
#include "vector.h"

/* The build forbids the compiler to fuse, so only this function may. */
INLINE doubles multiply_add(doubles a, doubles b, doubles c) {
#ifdef __aarch64__
    return (doubles){fma(a[0], b[0], c[0]), fma(a[1], b[1], c[1])};
#else
    return a * b + c;
#endif
}

/* Lane by lane, modulo 2^64. */
INLINE words multiply_words(words v, uint64_t factor) { return v * factor; }

/* Each lane's low half times its high half. */
INLINE words multiply_halves(words v) { return (v & 0xFFFFFFFFu) * (v >> 32); }

INLINE doubles widen(const float *at) { return (doubles){at[0], at[1]}; }

INLINE floats square_root(floats v) {
    return (floats){sqrtf(v[0]), sqrtf(v[1]), sqrtf(v[2]), sqrtf(v[3])};
}

INLINE double total(doubles v) { return v[0] + v[1]; }

/* Lane by lane, `sum + v` where the bit is clear and `sum - v` where it is set, for one vector of a
 * strip of bits. */
INLINE doubles add_signed(const uint8_t *strip, size_t vector, doubles sum, doubles v) {
    static const doubles signs[4] = {{1, 1}, {-1, 1}, {1, -1}, {-1, -1}};
    return multiply_add(signs[strip[vector / 4] >> (2 * (vector % 4)) & 3], v, sum);
}

/* The number of set bits in each lane. */
INLINE words count_bits(words v) {
    v -= v >> 1 & 0x5555555555555555u;
    v = (v & 0x3333333333333333u) + (v >> 2 & 0x3333333333333333u);
    v = (v + (v >> 4)) & 0x0F0F0F0F0F0F0F0Fu;
    v += v >> 8;
    v += v >> 16;
    return (v + (v >> 32)) & 0x7F;
}

#include "loops.h"
