/* The inner loops, as a table that each instruction set fills from the same loops_*.h files. */
#ifndef PGZOO_VARIANT_H
#define PGZOO_VARIANT_H

#include <stdbool.h>
#include <string.h>

#include "pgzoo.h"

#if !defined(__GNUC__) || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "The C kernels need GCC or Clang, and a little-endian processor."
#endif

#define INLINE static inline __attribute__((always_inline))

/* Unrolled loops over small arrays keep those arrays in registers. */
#ifdef __clang__
#define UNROLLED _Pragma("unroll") for
#else
#define UNROLLED _Pragma("GCC unroll 16") for
#endif

/* Stored rows are padded with zeros to whole strips of columns, so that loops have no tails. */
enum { STRIP = 32 };

/* Columns are worked through in blocks, few enough at a time to stay in the nearest cache: for
 * many rows of numbers, for one such row and the signs, and for the signs alone. */
enum { BLOCK = 512, SIGN_BLOCK = 2048, BIT_BLOCK = 16384 };

INLINE size_t min_size(size_t a, size_t b) { return a < b ? a : b; }
INLINE size_t round_up(size_t n, size_t unit) { return (n + unit - 1) / unit * unit; }

/* Every pitch is the distance from one row to the next, in elements. */
typedef struct { double *at; size_t pitch, count; } double_rows;
typedef struct { float *at; size_t pitch, count; } float_rows;
typedef struct { uint64_t *at; size_t pitch, count; } bit_rows;

/* How numbers are written. STREAMED is doubles that bypass the cache, in rows aligned to 16 bytes. */
enum { DOUBLES, FLOATS, STREAMED };

/* Where rows go: out[row] = x + step * row. */
typedef struct {
    const double *x;
    double step;
    void *out;
    size_t pitch;
    int format;
} sink;

INLINE size_t entry_bytes(const sink *to) {
    return to->format == FLOATS ? sizeof(float) : sizeof(double);
}

INLINE void *entry_at(const sink *to, size_t row, size_t column) {
    return (char *)to->out + (row * to->pitch + column) * entry_bytes(to);
}

/* `n` counts columns, in whole strips. But dot and scale take any `n`, and add_scaled takes any and
 * rounds it up to whole vectors. */
struct pgz_variant {
    const char *name;

    double (*dot)(const double *a, const double *b, size_t n);
    /* out = factor * a, and out += factor * a. */
    void (*scale)(double *out, const double *a, double factor, size_t n);
    void (*add_scaled)(double *out, const double *a, double factor, size_t n);
    /* out += the sum of weights[i * stride] * rows[i], for `n` a multiple of 8. */
    void (*add_rows)(double *out, const double_rows *rows, const double *weights, size_t stride,
                     size_t n);
    /* These three round `n` up to whole vectors too. The first adds a[i] * b[i] to out[i], and the
     * second turns two rows by the angle with this cosine and sine. */
    void (*add_entrywise)(double *out, const double *a, const double *b, size_t n);
    void (*rotate)(double *a, double *b, double cosine, double sine, size_t n);
    /* Turn inner products into a row of the trust region's kernel, times `factor` and `scales`. */
    void (*to_kernel)(double *row, const double *scales, double higher, double factor, size_t n);
    /* Set `inverse` to the inverse of the Cholesky factor of `gram`, whose upper triangle is read
     * and destroyed. Returns the first row whose squared pivot is not above `least`, or the count.
     * The pitch is a multiple of 8. */
    size_t (*invert_factor)(const double_rows *gram, double *inverse, double least);
    void (*emit_row)(const double *row, size_t n, const sink *to);

    /* Columns `first` to `first + n` of Gaussian rows 2 * pair and 2 * pair + 1. */
    void (*gaussians)(uint64_t key, uint64_t pair, size_t first, size_t n, float *even, float *odd);
    /* Add products with `random` to the upper triangle of the Gram matrix of all the rows.
     * `n` is at most BLOCK. */
    void (*float_gram)(const double_rows *priors, const float_rows *random, size_t n,
                       const double_rows *gram);
    /* Emit weights times (dense rows, then random rows), a row for each row of weights. Row i
     * of weights is zero from column `reach + i` on. This one is never STREAMED. */
    void (*emit_mixed)(const double_rows *dense, const float_rows *random,
                       const double_rows *weights, size_t reach, size_t n, const sink *to);

    uint64_t (*mixed_sum)(const char *data, size_t count);

    void (*sign_words)(uint64_t key, uint64_t stream, uint64_t *out, size_t words);
    /* The rest start at column `first` of `random`, whose bits stand for 1 (clear) and -1 (set).
     * The first two do float_gram's work: the products with the priors, and among the signs. For
     * sign_gram, `n` is a multiple of 512 or ends the row, which is padded to one. */
    void (*sign_products)(const double_rows *priors, const bit_rows *random, size_t first, size_t n,
                          const double_rows *gram);
    void (*sign_gram)(const bit_rows *random, size_t first, size_t n, const double_rows *gram);
    void (*emit_signs)(const bit_rows *random, size_t first, size_t n, const sink *to);
    void (*sum_signs)(const double_rows *priors, const bit_rows *random, const double *weights,
                      size_t first, size_t n, double *out);
};

/* Whether this processor writes long arrays faster as STREAMED. */
bool pgz_streams(void);

extern const pgz_variant pgz_portable;
#ifdef __x86_64__
extern const pgz_variant pgz_avx2, pgz_avx512;
#endif

#endif
