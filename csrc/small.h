/* Algebra on matrices so small that a call of LAPACK would cost more than its work.
 *
 * Their rows are padded with zeros to a pitch that is a multiple of 8.
 */
#ifndef PGZOO_SMALL_H
#define PGZOO_SMALL_H

#include "variant.h"

INLINE double *row_of(double_rows rows, size_t i) { return rows.at + i * rows.pitch; }

/* out += a * b, or with `a` transposed. `b` has the pitch of `out`. */
void pgz_add_product(const pgz_variant *loops, double_rows out, double_rows a, bool transposed,
                     double_rows b);

/* Gauss-Jordan elimination into the zeroed `inverse`, which destroys `a`. False if it is singular. */
bool pgz_invert(const pgz_variant *loops, double_rows a, double_rows inverse);

/* The eigenvalues of the finite and symmetric `a`, which is destroyed, in no order. The rows of the
 * zeroed `vectors` become its eigenvectors. `spare` has room for three rows. */
void pgz_eigen(const pgz_variant *loops, double_rows a, double *values, double_rows vectors,
               double *spare);

/* The Euclidean norm, also where the squares would overflow or vanish. */
double pgz_norm(const double *a, size_t n);

#endif
