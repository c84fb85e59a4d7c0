/* The inner loops for AVX-512 F, DQ and BW. variant_portable.c explains each definition. */
#include <math.h>

#include "variant.h"

#ifdef __x86_64__
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,avx512bw,fma,prfchw"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,avx512bw,fma,prfchw")
#endif

#define VARIANT pgz_avx512
#define VARIANT_NAME "avx512"
enum { VECTOR_BYTES = 64, GRAM_TILE = 5, MIX_VECTORS = 4 };
#include "vector.h"

INLINE doubles multiply_add(doubles a, doubles b, doubles c) { return _mm512_fmadd_pd(a, b, c); }
INLINE words multiply_words(words v, uint64_t factor) { return v * factor; }
INLINE words multiply_halves(words v) { return (words)_mm512_mul_epu32((__m512i)v, (__m512i)(v >> 32)); }
INLINE doubles widen(const float *at) { return _mm512_cvtps_pd(_mm256_loadu_ps(at)); }
INLINE floats square_root(floats v) { return _mm512_sqrt_ps(v); }
INLINE double total(doubles v) { return _mm512_reduce_add_pd(v); }

INLINE doubles add_signed(const uint8_t *strip, size_t vector, doubles sum, doubles v) {
    return multiply_add(_mm512_mask_blend_pd(strip[vector], splat(1), splat(-1)), v, sum);
}

INLINE words count_bits(words v) {
    __m512i table = _mm512_broadcast_i32x4(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    __m512i low = _mm512_shuffle_epi8(table, (__m512i)(v & 0x0F0F0F0F0F0F0F0Fu));
    __m512i high = _mm512_shuffle_epi8(table, (__m512i)(v >> 4 & 0x0F0F0F0F0F0F0F0Fu));
    return (words)_mm512_sad_epu8(low + high, _mm512_setzero_si512());
}

#include "loops.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
