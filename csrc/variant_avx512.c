/* The inner loops for AVX-512 F and DQ. variant_portable.c explains each definition. */
#include <math.h>

#include "variant.h"

#ifdef __x86_64__
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,fma,popcnt"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,fma,popcnt")
#endif

#define VARIANT pgz_avx512
#define VARIANT_NAME "avx512"
enum { VECTOR_BYTES = 64, GRAM_TILE = 5, MIX_VECTORS = 4 };
#include "vector.h"

INLINE doubles multiply_add(doubles a, doubles b, doubles c) { return _mm512_fmadd_pd(a, b, c); }
INLINE doubles widen(const float *at) { return _mm512_cvtps_pd(_mm256_loadu_ps(at)); }
INLINE floats square_root(floats v) { return _mm512_sqrt_ps(v); }
INLINE double total(doubles v) { return _mm512_reduce_add_pd(v); }

INLINE doubles choose(const uint8_t *strip, size_t vector, doubles clear, doubles set) {
    return _mm512_mask_blend_pd(strip[vector], clear, set);
}

INLINE doubles add_where(const uint8_t *strip, size_t vector, doubles sum, doubles v) {
    return _mm512_mask_add_pd(sum, strip[vector], sum, v);
}

#include "loops.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
