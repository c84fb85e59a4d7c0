/* The inner loops for AVX2 with FMA and BMI2. variant_portable.c explains each definition. */
#include <math.h>

#include "variant.h"

#ifdef __x86_64__
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma,bmi2"))), apply_to = function)
#else
#pragma GCC target("avx2,fma,bmi2")
#endif

#define VARIANT pgz_avx2
#define VARIANT_NAME "avx2"
enum { VECTOR_BYTES = 32, GRAM_TILE = 3, MIX_VECTORS = 2 };
#include "vector.h"

INLINE doubles multiply_add(doubles a, doubles b, doubles c) { return _mm256_fmadd_pd(a, b, c); }
INLINE words multiply_halves(words v) { return (words)_mm256_mul_epu32((__m256i)v, (__m256i)(v >> 32)); }
INLINE doubles widen(const float *at) { return _mm256_cvtps_pd(_mm_loadu_ps(at)); }
INLINE floats square_root(floats v) { return _mm256_sqrt_ps(v); }
INLINE double total(doubles v) { return (v[0] + v[2]) + (v[1] + v[3]); }

/* AVX2 multiplies only halves of words. The compiler's own way takes more steps. */
INLINE words multiply_words(words v, uint64_t factor) {
    __m256i swapped = _mm256_set1_epi64x((int64_t)(factor << 32 | factor >> 32));
    words cross = (words)_mm256_mullo_epi32((__m256i)v, swapped);
    words low = (words)_mm256_mul_epu32((__m256i)v, _mm256_set1_epi64x((int64_t)factor));
    return (low + (cross << 32)) + (cross & 0xFFFFFFFF00000000u);
}

/* Looking four lanes up leaves the vector units free for the arithmetic. */
#define FOUR(n) {n & 1 ? -1 : 1, n & 2 ? -1 : 1, n & 4 ? -1 : 1, n & 8 ? -1 : 1}
static const doubles SIGNS[16] = {
    FOUR(0), FOUR(1), FOUR(2),  FOUR(3),  FOUR(4),  FOUR(5),  FOUR(6),  FOUR(7),
    FOUR(8), FOUR(9), FOUR(10), FOUR(11), FOUR(12), FOUR(13), FOUR(14), FOUR(15),
};

INLINE doubles add_signed(const uint8_t *strip, size_t vector, doubles sum, doubles v) {
    uint32_t bits;
    memcpy(&bits, strip, sizeof bits);
    /* A rotation brings the four bits to where they count bytes of the table. */
    unsigned turn = (LANES * vector - 5) % 32;
    size_t offset = (bits >> turn | bits << (32 - turn)) & (15 * sizeof(doubles));
    return multiply_add(*(const doubles *)((const char *)SIGNS + offset), v, sum);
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
