/* Vector types of VECTOR_BYTES bytes, and the operations that every instruction set spells alike. */

enum { LANES = VECTOR_BYTES / sizeof(double), STRIP_VECTORS = STRIP / LANES };

typedef double doubles __attribute__((vector_size(VECTOR_BYTES)));
typedef float floats __attribute__((vector_size(VECTOR_BYTES)));
typedef float half_floats __attribute__((vector_size(VECTOR_BYTES / 2)));
typedef int32_t ints __attribute__((vector_size(VECTOR_BYTES)));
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

/* Store at element `index` of an array of floats (`single`) or doubles. */
INLINE void store_as(bool single, void *out, size_t index, doubles v) {
    if (single) {
        half_floats narrow = __builtin_convertvector(v, half_floats);
        memcpy((float *)out + index, &narrow, sizeof narrow);
    } else {
        store((double *)out + index, v);
    }
}

INLINE doubles splat(double value) { return value - (doubles){0}; }
