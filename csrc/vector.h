/* Vector types of VECTOR_BYTES bytes, and the operations that every instruction set spells alike. */

#ifdef __x86_64__
#include <emmintrin.h>
#endif

enum { LANES = VECTOR_BYTES / sizeof(double), STRIP_VECTORS = STRIP / LANES };

typedef double doubles __attribute__((vector_size(VECTOR_BYTES)));
typedef float floats __attribute__((vector_size(VECTOR_BYTES)));
typedef float half_floats __attribute__((vector_size(VECTOR_BYTES / 2)));
typedef int32_t ints __attribute__((vector_size(VECTOR_BYTES)));
typedef int32_t half_ints __attribute__((vector_size(VECTOR_BYTES / 2)));
typedef uint64_t words __attribute__((vector_size(VECTOR_BYTES)));

INLINE doubles load(const double *at) {
    doubles v;
    memcpy(&v, at, sizeof v);
    return v;
}

INLINE void store(double *at, doubles v) { memcpy(at, &v, sizeof v); }

/* Ask early for memory that a pass will reach. The address need not be valid. */
INLINE void will_read(const void *at, size_t ahead) {
    __builtin_prefetch((void *)((uintptr_t)at + ahead), 0, 2);
}

INLINE void will_write(const void *at, size_t ahead) {
    __builtin_prefetch((void *)((uintptr_t)at + ahead), 1);
}

/* Store at element `index` of a long array. In a run of stores, this is vector `v`. */
INLINE void store_as(int format, void *out, size_t index, size_t v, doubles value) {
    index += v * LANES;
    if (format == FLOATS) {
        half_floats narrow = __builtin_convertvector(value, half_floats);
        if (v * LANES % 16 == 0) will_write((float *)out + index, 1024);
        memcpy((float *)out + index, &narrow, sizeof narrow);
#ifdef __x86_64__
    } else if (format == STREAMED) {
        UNROLLED (size_t lane = 0; lane < LANES; lane += 2)
            _mm_stream_pd((double *)out + index + lane, (__m128d){value[lane], value[lane + 1]});
#endif
    } else {
        if (v * LANES % 8 == 0) will_write((double *)out + index, 1024);
        store((double *)out + index, value);
    }
}

/* Call an inline function whose first argument is the format, so that it is compiled for each. */
#define IN_FORMAT(format, function, ...)                              \
    ((format) == DOUBLES  ? function(DOUBLES, __VA_ARGS__)            \
     : (format) == FLOATS ? function(FLOATS, __VA_ARGS__)             \
                          : function(STREAMED, __VA_ARGS__))

INLINE doubles splat(double value) { return value - (doubles){0}; }
