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

INLINE doubles widen(const float *at) { return (doubles){at[0], at[1]}; }

INLINE floats square_root(floats v) {
    return (floats){sqrtf(v[0]), sqrtf(v[1]), sqrtf(v[2]), sqrtf(v[3])};
}

INLINE double total(doubles v) { return v[0] + v[1]; }

/* All ones in the lanes whose bits are set, for one vector of a strip of bits. */
INLINE words lane_mask(const uint8_t *strip, size_t vector) {
    static const words masks[4] = {{0, 0}, {~0ULL, 0}, {0, ~0ULL}, {~0ULL, ~0ULL}};
    return masks[strip[vector / 4] >> (2 * (vector % 4)) & 3];
}

/* Lane by lane, `set` where the bit is set and `clear` elsewhere. */
INLINE doubles choose(const uint8_t *strip, size_t vector, doubles clear, doubles set) {
    words mask = lane_mask(strip, vector);
    return (doubles)(((words)set & mask) | ((words)clear & ~mask));
}

/* Lane by lane, `sum + v` where the bit is set and `sum` elsewhere. */
INLINE doubles add_where(const uint8_t *strip, size_t vector, doubles sum, doubles v) {
    return sum + (doubles)((words)v & lane_mask(strip, vector));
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
