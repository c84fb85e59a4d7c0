/* A basis as it lies in its storage, and the split of its columns into blocks and parts. */
#ifndef PGZOO_BASIS_H
#define PGZOO_BASIS_H

#include "variant.h"

typedef struct {
    const pgz_variant *loops;
    int kind, threads;
    uint64_t key;
    size_t d, k, size;
    size_t *kept;
    /* Orthonormal rows: the priors, and for PGZ_EXPLICIT the random directions too. */
    double_rows dense;
    /* PGZ_SPHERE: the first block of the Gaussian rows; see gaussian_block. PGZ_EXPLICIT: room
     * for one pair of whole rows. */
    float_rows gaussian;
    bit_rows bits;
    /* Lower triangular. Times the stored rows (the signs at unit length) it is orthonormal. */
    double_rows inverse;
    /* Room for a Gram matrix for each part, with the shape of `inverse`, and for one more row. */
    double *grams;
} basis;

INLINE basis *basis_in(const void *storage) { return (basis *)round_up((uintptr_t)storage, 64); }

/* Share out the storage; the counts of rows are left at zero. */
basis *pgz_lay_out(void *storage, int kind, size_t d, size_t q, size_t prior_count);

INLINE double_rows dense_from(const basis *b, size_t column) {
    return (double_rows){b->dense.at + column, b->dense.pitch, b->dense.count};
}

/* The Gaussian rows from `column` to the end of its block. Each block's rows lie together, an
 * even number of them, so that a pass over the columns reads memory in order. */
INLINE float_rows gaussian_block(const basis *b, size_t column) {
    float_rows rows = b->gaussian;
    rows.at += column / BLOCK * round_up(rows.count, 2) * rows.pitch + column % BLOCK;
    return rows;
}

/* Long rows are cut into parts, which threads may share. The cuts depend on d alone, so a sum
 * taken part by part has the same bits for any number of threads. */
enum { MOST_PARTS = 16 };
INLINE size_t part_count(size_t d) { return d < 16 * SIGN_BLOCK ? 1 : MOST_PARTS; }

typedef void part_task(const void *job, size_t part, size_t first, size_t end);

/* Run `task` on every part. `cost` is roughly its nanoseconds for one column. */
void pgz_each_part(const basis *b, double cost, part_task *task, const void *job);

/* Gram-Schmidt. Both write the next dense row, and count it only if it is independent. */
bool pgz_append(basis *b, const double *row);
bool pgz_append_floats(basis *b, const float *row);

#endif
