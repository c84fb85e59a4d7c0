/* Products, inverses and eigenvectors of small matrices. */
#include "small.h"

#include <float.h>
#include <math.h>

/* An entry of a matrix of size one that is below this counts as zero, before its square vanishes. */
static const double NEGLIGIBLE = 1e-100;
/* QR steps for each eigenvalue. It takes two or three. */
enum { MOST_QR_STEPS = 30 };

void pgz_add_product(const pgz_variant *loops, double_rows out, double_rows a, bool transposed,
                     double_rows b) {
    for (size_t i = 0; i < out.count; i++)
        loops->add_rows(row_of(out, i), &b, transposed ? a.at + i : row_of(a, i),
                        transposed ? a.pitch : 1, out.pitch);
}

static void swap_rows(double_rows rows, size_t i, size_t j) {
    double *a = row_of(rows, i), *b = row_of(rows, j);
    for (size_t k = 0; k < rows.count; k++) {
        double kept = a[k];
        a[k] = b[k], b[k] = kept;
    }
}

bool pgz_invert(const pgz_variant *loops, double_rows a, double_rows inverse) {
    size_t d = a.count;
    for (size_t i = 0; i < d; i++) row_of(inverse, i)[i] = 1;
    for (size_t j = 0; j < d; j++) {
        size_t best = j;
        for (size_t i = j + 1; i < d; i++)
            if (fabs(row_of(a, i)[j]) > fabs(row_of(a, best)[j])) best = i;
        if (best != j) swap_rows(a, j, best), swap_rows(inverse, j, best);
        double *left = row_of(a, j), *right = row_of(inverse, j), reciprocal = 1 / left[j];
        if (!isfinite(reciprocal)) return false;
        loops->scale(left, left, reciprocal, a.pitch);
        loops->scale(right, right, reciprocal, a.pitch);
        for (size_t i = 0; i < d; i++) {
            if (i == j) continue;
            double factor = -row_of(a, i)[j];
            loops->add_scaled(row_of(a, i), left, factor, d);
            loops->add_scaled(row_of(inverse, i), right, factor, d);
        }
    }
    return true;
}

static double largest_of(const double *a, size_t n) {
    double largest = 0;
    for (size_t i = 0; i < n; i++) largest = fabs(a[i]) > largest ? fabs(a[i]) : largest;
    return largest;
}

double pgz_norm(const double *a, size_t n) {
    double square = 0;
    for (size_t i = 0; i < n; i++) square += a[i] * a[i];
    if (isnan(square) || (square > 1e-280 && square < INFINITY)) return sqrt(square);
    double largest = largest_of(a, n);
    if (largest == 0 || isinf(largest)) return largest;
    square = 0;
    for (size_t i = 0; i < n; i++) square += (a[i] / largest) * (a[i] / largest);
    return largest * sqrt(square);
}

/* Householder's reflections, applied to `vectors` too. `off` gets the entries beside the diagonal. */
static void make_tridiagonal(const pgz_variant *loops, double_rows a, double_rows vectors,
                             double *off, double *v, double *w) {
    size_t d = a.count;
    for (size_t k = 0; k + 1 < d; k++) {
        const double *row = row_of(a, k);
        double tail = 0, head = off[k] = row[k + 1];
        for (size_t j = k + 2; j < d; j++) tail += row[j] * row[j];
        if (tail < NEGLIGIBLE * NEGLIGIBLE) continue;
        off[k] = -copysign(sqrt(head * head + tail), head);
        for (size_t j = 0; j < a.pitch; j++) v[j] = j > k ? row[j] : 0;
        v[k + 1] -= off[k];
        /* At this length the reflection is I - v v'. */
        loops->scale(v, v, 1 / sqrt(-off[k] * v[k + 1]), a.pitch);

        memset(w, 0, a.pitch * sizeof *w);
        loops->add_rows(w, &(double_rows){row_of(a, k + 1), a.pitch, d - k - 1}, v + k + 1, 1, a.pitch);
        loops->add_scaled(w, v, -loops->dot(v, w, d) / 2, d);
        for (size_t i = k + 1; i < d; i++) {
            loops->add_scaled(row_of(a, i), w, -v[i], d);
            loops->add_scaled(row_of(a, i), v, -w[i], d);
        }
        memset(w, 0, a.pitch * sizeof *w);
        loops->add_rows(w, &vectors, v, 1, a.pitch);
        for (size_t i = k + 1; i < d; i++) loops->add_scaled(row_of(vectors, i), w, -v[i], d);
    }
}

/* An implicit QR step with Wilkinson's shift, on rows `low` to `high` of a tridiagonal matrix. */
static void chase_bulge(const pgz_variant *loops, double *diagonal, double *off, double_rows vectors,
                        size_t low, size_t high) {
    double half = (diagonal[high - 1] - diagonal[high]) / 2, square = off[high - 1] * off[high - 1];
    double shift = diagonal[high] - square / (half + copysign(sqrt(half * half + square), half));
    double x = diagonal[low] - shift, bulge = off[low];
    for (size_t k = low; k < high; k++) {
        double length = sqrt(x * x + bulge * bulge);
        if (length < NEGLIGIBLE) length = hypot(x, bulge);
        double c = length > 0 ? x / length : 1, s = length > 0 ? bulge / length : 0;
        if (k > low) off[k - 1] = length;
        double turned = s * (diagonal[k + 1] - diagonal[k]) + 2 * c * off[k];
        diagonal[k] += s * turned;
        diagonal[k + 1] -= s * turned;
        x = off[k] = c * turned - off[k];
        if (k + 1 < high) bulge = s * off[k + 1], off[k + 1] *= c;
        loops->rotate(row_of(vectors, k), row_of(vectors, k + 1), c, s, vectors.count);
    }
}

static bool splits_at(const double *diagonal, const double *off, size_t k) {
    return fabs(off[k]) <= DBL_EPSILON * (fabs(diagonal[k]) + fabs(diagonal[k + 1])) + NEGLIGIBLE;
}

void pgz_eigen(const pgz_variant *loops, double_rows a, double *values, double_rows vectors,
               double *spare) {
    size_t d = a.count;
    double unit = DBL_MIN, *off = spare;
    for (size_t i = 0; i < d; i++) {
        double largest = largest_of(row_of(a, i), i + 1);
        unit = largest > unit ? largest : unit;
        row_of(vectors, i)[i] = 1;
    }
    loops->scale(a.at, a.at, 1 / unit, d * a.pitch);
    make_tridiagonal(loops, a, vectors, off, spare + a.pitch, spare + 2 * a.pitch);
    for (size_t i = 0; i < d; i++) values[i] = row_of(a, i)[i];
    for (size_t high = d - 1; high > 0; high--)
        for (int step = 0; step < MOST_QR_STEPS && !splits_at(values, off, high - 1); step++) {
            size_t low = high - 1;
            while (low > 0 && !splits_at(values, off, low - 1)) low--;
            chase_bulge(loops, values, off, vectors, low, high);
        }
    loops->scale(values, values, unit, d);
}
