/* Vector types of VECTOR_BYTES bytes, and the operations that every instruction set spells alike. */

enum { LANES = VECTOR_BYTES / sizeof(double), STRIP_VECTORS = STRIP / LANES };

typedef double doubles __attribute__((vector_size(VECTOR_BYTES)));
typedef float floats __attribute__((vector_size(VECTOR_BYTES)));
typedef float half_floats __attribute__((vector_size(VECTOR_BYTES / 2)));
typedef int32_t ints __attribute__((vector_size(VECTOR_BYTES)));
typedef int32_t half_ints __attribute__((vector_size(VECTOR_BYTES / 2)));
typedef uint64_t words __attribute__((vector_size(VECTOR_BYTES)));

/* Unrolled loops over small arrays keep those arrays in registers. */
#ifdef __clang__
#define UNROLLED _Pragma("unroll") for
#else
#define UNROLLED _Pragma("GCC unroll 16") for
#endif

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

/* Store at element `index` of a long array of floats (`single`) or doubles. */
INLINE void store_as(bool single, void *out, size_t index, doubles v) {
    will_write((char *)out + index * (single ? sizeof(float) : sizeof(double)), 1024);
    if (single) {
        half_floats narrow = __builtin_convertvector(v, half_floats);
        memcpy((float *)out + index, &narrow, sizeof narrow);
    } else {
        store((double *)out + index, v);
    }
}

INLINE doubles splat(double value) { return value - (doubles){0}; }
