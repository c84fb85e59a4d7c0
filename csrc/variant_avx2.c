/* The inner loops for AVX2 with FMA. variant_portable.c explains each definition. */
#include <math.h>

#include "variant.h"

#ifdef __x86_64__
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define VARIANT pgz_avx2
#define VARIANT_NAME "avx2"
enum { VECTOR_BYTES = 32, GRAM_TILE = 3, MIX_VECTORS = 2 };
#include "vector.h"

INLINE doubles multiply_add(doubles a, doubles b, doubles c) { return _mm256_fmadd_pd(a, b, c); }
INLINE doubles widen(const float *at) { return _mm256_cvtps_pd(_mm_loadu_ps(at)); }
INLINE floats square_root(floats v) { return _mm256_sqrt_ps(v); }
INLINE double total(doubles v) { return (v[0] + v[2]) + (v[1] + v[3]); }

/* Each lane's bit, moved to the lane's top, which is all that a blend looks at. */
INLINE doubles top_bits(const uint8_t *strip, size_t vector) {
    int32_t bits;
    memcpy(&bits, strip, sizeof bits);
    return (doubles)((words)_mm256_set1_epi32(bits) << ((words){63, 62, 61, 60} - LANES * vector));
}

INLINE doubles choose(const uint8_t *strip, size_t vector, doubles clear, doubles set) {
    return _mm256_blendv_pd(clear, set, top_bits(strip, vector));
}

INLINE doubles add_where(const uint8_t *strip, size_t vector, doubles sum, doubles v) {
    return sum + choose(strip, vector, splat(0), v);
}

INLINE words count_bits(words v) {
    __m256i table = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    __m256i low = _mm256_shuffle_epi8(table, (__m256i)(v & 0x0F0F0F0F0F0F0F0Fu));
    __m256i high = _mm256_shuffle_epi8(table, (__m256i)(v >> 4 & 0x0F0F0F0F0F0F0F0Fu));
    return (words)_mm256_sad_epu8(low + high, _mm256_setzero_si256());
}

#include "loops.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
