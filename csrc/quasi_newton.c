/* The two-loop recursion, and a banded starting matrix. pgzoo/kernels/_quasi_newton.py defines them. */
#include <math.h>

#include "variant.h"

static const double RIDGE = 1e-9, LEAST_PIVOT = 1e-6, RAISED_PIVOT = 0.1;
enum { MOST_TERMS = 2 * PGZ_WIDEST_BAND + 1 };

/* For arrays that are not padded. */
static void add_scaled(const pgz_variant *loops, double *out, const double *a, double factor, size_t n) {
    loops->add_scaled(out, a, factor, n - n % 8);
    for (size_t i = n - n % 8; i < n; i++) out[i] += factor * a[i];
}

void pgz_first_loop(const pgz_variant *loops, const double *const *pairs, size_t count, size_t d,
                    double *rest, double *factors) {
    for (size_t i = count; i--;) {
        const double *step = pairs[i], *change = pairs[count + i];
        double curvature = factors[2 * i + 1] = loops->dot(step, change, d);
        factors[2 * i] = loops->dot(step, rest, d) / curvature;
        add_scaled(loops, rest, change, -factors[2 * i], d);
    }
}

void pgz_second_loop(const pgz_variant *loops, const double *const *pairs, size_t count, size_t d,
                     const double *factors, double *const *rests, size_t rest_count) {
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < rest_count; j++) {
            double excess = loops->dot(rests[j], pairs[count + i], d) / factors[2 * i + 1];
            add_scaled(loops, rests[j], pairs[i], factors[2 * i] - excess, d);
        }
}

/* The entries of a row from `width` before entry `i` to `width` after. */
INLINE void neighbours(const double *row, size_t d, size_t i, size_t width, double *out) {
    for (size_t a = 0; a <= 2 * width; a++) out[a] = i + a >= width && i + a - width < d ? row[i + a - width] : 0;
}

/* Least squares for row `i`. Sweeping the positive definite normal matrix inverts it in place. */
INLINE void fit_row(size_t width, const double *steps, const double *changes, size_t count, size_t d,
                    size_t i, double *band, double *certainty) {
    size_t terms = 2 * width + 1;
    double normal[MOST_TERMS][MOST_TERMS + 1] = {{0}}, near[MOST_TERMS], trace = 0;
    for (size_t k = 0; k < count; k++) {
        neighbours(steps + k * d, d, i, width, near);
        UNROLLED (size_t a = 0; a < terms; a++) {
            UNROLLED (size_t b = 0; b <= a; b++) normal[a][b] += near[a] * near[b];
            normal[a][terms] += near[a] * changes[k * d + i];
        }
    }
    UNROLLED (size_t a = 0; a < terms; a++) {
        trace += normal[a][a];
        UNROLLED (size_t b = 0; b < a; b++) normal[b][a] = normal[a][b];
    }
    UNROLLED (size_t a = 0; a < terms; a++) normal[a][a] += RIDGE * trace + 1e-100;
    UNROLLED (size_t a = 0; a < terms; a++) {
        double reciprocal = 1 / normal[a][a];
        normal[a][a] = 1;
        UNROLLED (size_t b = 0; b <= terms; b++) normal[a][b] *= reciprocal;
        UNROLLED (size_t other = 0; other < terms; other++) {
            if (other == a) continue;
            double factor = normal[other][a];
            normal[other][a] = 0;
            UNROLLED (size_t b = 0; b <= terms; b++) normal[other][b] -= factor * normal[a][b];
        }
    }
    UNROLLED (size_t a = 0; a < terms; a++) band[a] = normal[a][terms], certainty[a] = 1 / normal[a][a];
}

INLINE double fit_band(size_t width, const double *steps, const double *changes, size_t count, size_t d,
                       double *bands, double *certainty) {
    size_t terms = 2 * width + 1;
    for (size_t i = 0; i < d; i++) {
        fit_row(width, steps, changes, count, d, i, bands + i * terms, certainty + i * terms);
        for (size_t k = 1; k <= width && k <= i; k++) {
            size_t above = (i - k) * terms + width + k, below = i * terms + width - k;
            double sum = certainty[above] * bands[above] + certainty[below] * bands[below];
            bands[above] = bands[below] = sum / (certainty[above] + certainty[below]);
        }
    }
    double squares = 0, near[MOST_TERMS];
    for (size_t k = 0; k < count; k++)
        for (size_t i = 0; i < d; i++) {
            double miss = -changes[k * d + i];
            neighbours(steps + k * d, d, i, width, near);
            UNROLLED (size_t a = 0; a < terms; a++) miss += bands[i * terms + a] * near[a];
            squares += miss * miss;
        }
    return sqrt(squares);
}

double pgz_fit_band(const double *steps, const double *changes, size_t count, size_t d, size_t width,
                    double *bands, double *spare) {
    return width == 1 ? fit_band(1, steps, changes, count, d, bands, spare)
                      : fit_band(PGZ_WIDEST_BAND, steps, changes, count, d, bands, spare);
}

void pgz_factorise_band(const double *bands, const double *sizes, double usual, size_t d, size_t width,
                        double *factor) {
    size_t pitch = width + 1;
    for (size_t i = 0; i < d; i++) {
        const double *entries = bands + i * (2 * width + 1);
        double *row = factor + i * pitch, pivot = entries[width];
        size_t first = i < width ? width - i : 0;
        for (size_t j = 0; j < first; j++) row[j] = 0;
        for (size_t j = first; j < width; j++) {
            const double *other = factor + (i + j - width) * pitch;
            double rest = entries[j];
            for (size_t k = first; k < j; k++)
                rest -= row[k] * factor[(i + k - width) * pitch + width] * other[width - j + k];
            row[j] = rest / other[width];
            pivot -= row[j] * row[j] * other[width];
        }
        if (!(pivot > LEAST_PIVOT * sizes[i])) {
            pivot = RAISED_PIVOT * sizes[i] > fabs(pivot) ? RAISED_PIVOT * sizes[i] : fabs(pivot);
            pivot = pivot == 0 ? usual : pivot;
        }
        row[width] = pivot;
    }
}

void pgz_solve_band(const double *factor, size_t d, size_t width, double *x) {
    size_t pitch = width + 1;
    for (size_t i = 0; i < d; i++)
        for (size_t k = i < width ? width - i : 0; k < width; k++)
            x[i] -= factor[i * pitch + k] * x[i + k - width];
    for (size_t i = 0; i < d; i++) x[i] /= factor[i * pitch + width];
    for (size_t i = d; i--;)
        for (size_t k = i < width ? width - i : 0; k < width; k++)
            x[i + k - width] -= factor[i * pitch + k] * x[i];
}
