/* The C kernels' interface. build.py hands this file, less its # lines, to cffi.
 *
 * The caller owns all storage. Nothing here keeps state, so any thread may call at any time, and
 * a basis never changes once it is drawn. pgzoo/kernels/_basis.py says what the results mean.
 */
#ifndef PGZOO_H
#define PGZOO_H

#include <stddef.h>
#include <stdint.h>

typedef struct pgz_variant pgz_variant;

/* The instruction sets that this machine runs, fastest first; NULL after the last. */
const pgz_variant *pgz_variant_at(size_t index);
const char *pgz_variant_name(const pgz_variant *variant);

enum {
    PGZ_SPHERE,   /* Gaussian rows, and the triangular matrix that orthonormalises them. */
    PGZ_EXPLICIT, /* The same directions, written out. Slower, but accurate for any draw. */
    PGZ_SIGNS
};

/* Bytes of storage, at any alignment, for a basis. A basis is known by its storage's address. */
size_t pgz_storage(int kind, size_t d, size_t q, size_t prior_count);

enum { PGZ_ILL_CONDITIONED = -1, PGZ_NO_MEMORY = -2 };

/* Returns k, the number of priors kept. PGZ_SPHERE may return PGZ_ILL_CONDITIONED instead: draw
 * again with PGZ_EXPLICIT. `threads` limits this and later calls, and never changes a result. */
ptrdiff_t pgz_draw(void *storage, const pgz_variant *variant, int threads, int kind, uint64_t seed,
                   uint64_t counter, size_t d, size_t q, const double *const *priors,
                   size_t prior_count);

/* The index that the prior in `row` < k had among those given. */
size_t pgz_kept(const void *storage, size_t row);

/* Write a PGZ_SPHERE basis out as a PGZ_EXPLICIT one whose probes have the same bits. */
void pgz_expand(const void *storage, void *explicit_storage);

/* out[i] = x + step * direction[start + i], as doubles or (`single`) floats. NULL for x is zero. */
void pgz_probes(const void *storage, const double *x, double step, size_t start, size_t stop,
                void *out, int single);

/* Only for PGZ_SIGNS: the other kinds' slopes are their coordinates. `slopes` and `weights` are
 * aligned doubles, untyped so that cffi takes a bytes object for them. */
void pgz_coordinates(const void *storage, const void *slopes, double *out);

/* Returns 0, or -1 if memory ran out. */
int pgz_combine(const void *storage, const void *weights, double *out);

/* The sum behind a checksum, over `count` words at any alignment. It is a multiple of 8. */
uint64_t pgz_mixed_sum(const pgz_variant *variant, const void *data, size_t count);

/* The rest is the smooth engine's algebra. pgzoo/kernels/_algebra.py says what each piece means. */

/* `pairs` lists `count` steps and then as many changes. `factors` has two numbers for each pair. */
void pgz_first_loop(const pgz_variant *variant, const double *const *pairs, size_t count, size_t d,
                    double *rest, double *factors);
void pgz_second_loop(const pgz_variant *variant, const double *const *pairs, size_t count, size_t d,
                     const double *factors, double *const *rests, size_t rest_count);

enum { PGZ_WIDEST_BAND = 2 };

/* Returns the misfit. `spare` is as large as `bands`. */
double pgz_fit_band(const double *steps, const double *changes, size_t count, size_t d, size_t width,
                    double *bands, double *spare);
void pgz_factorise_band(const double *bands, const double *sizes, double usual, size_t d, size_t width,
                        double *factor);
void pgz_solve_band(const double *factor, size_t d, size_t width, double *x);

typedef struct {
    size_t d, most;
    double nearest, power, floor, worst;
} pgz_region;

/* Returns how many samples it kept, or PGZ_ILL_CONDITIONED or PGZ_NO_MEMORY. The untyped arguments
 * are aligned doubles. `out` gets the fields of a RegionStep in order, and has room for all samples. */
ptrdiff_t pgz_region_step(const pgz_variant *variant, const pgz_region *asked, const void *samples,
                          size_t given, const void *x, double value, const void *shape,
                          double radius, const void *guesses, size_t options, double higher,
                          double *out);

#endif
