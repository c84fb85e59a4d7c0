/* One step of the trust region's algebra. pgzoo/kernels/_region.py defines it, and its constants. */
#include <math.h>
#include <stdlib.h>

#include "small.h"

static const double RIDGE = 1e-10, OVERSHOOT = 1.01, LEAST_SHIFT = 1e-14;
enum { NEWTON_STEPS = 30 };

/* What one call works on. Its matrices are cut from one zeroed block, from `room` on. */
typedef struct {
    const pgz_variant *loops;
    const pgz_region *asked;
    size_t d, count;
    double *room;
    double_rows frame, inverse;
    /* The kept points in the region's coordinates: as rows, and as columns. */
    double_rows offsets, columns;
    double *rises, *scales;
} work;

static double_rows matrix(work *w, size_t count, size_t width) {
    double_rows made = {w->room, round_up(width, 8), count};
    w->room += count * made.pitch;
    return made;
}

static double_rows square(work *w) { return matrix(w, w->d, w->d); }
static double *vector(work *w, size_t length) { return matrix(w, 1, length).at; }

static double_rows padded(work *w, const double *given, double factor) {
    double_rows made = square(w);
    for (size_t i = 0; i < w->d; i++) w->loops->scale(row_of(made, i), given + i * w->d, factor, w->d);
    return made;
}

static double *unpadded(const work *w, double_rows rows, double *out) {
    for (size_t i = 0; i < rows.count; i++, out += w->d)
        memcpy(out, row_of(rows, i), w->d * sizeof *out);
    return out;
}

static double_rows product(work *w, double_rows a, bool transposed, double_rows b) {
    double_rows made = matrix(w, transposed ? w->d : a.count, b.pitch);
    pgz_add_product(w->loops, made, a, transposed, b);
    return made;
}

static void transpose(double_rows out, double_rows in) {
    for (size_t i = 0; i < in.count; i++)
        for (size_t j = 0; j < out.count; j++) row_of(out, j)[i] = row_of(in, i)[j];
}

static bool is_finite(double_rows rows) {
    bool finite = true;
    for (size_t i = 0; i < rows.count; i++)
        for (size_t j = 0; j < rows.count; j++) finite &= isfinite(row_of(rows, i)[j]);
    return finite;
}

/* Copy the nearest of the `samples` to `kept`, and note their offsets and rises. */
static void keep_nearest(work *w, const double *samples, size_t given, const double *x, double value,
                         double *kept) {
    size_t d = w->d;
    double_rows moves = matrix(w, d, given);
    for (size_t k = 0; k < given; k++)
        for (size_t j = 0; j < d; j++) row_of(moves, j)[k] = samples[k * (d + 1) + j] - x[j];
    double_rows columns = w->columns = product(w, w->inverse, false, moves);
    double *squares = vector(w, given);
    for (size_t j = 0; j < d; j++)
        w->loops->add_entrywise(squares, row_of(columns, j), row_of(columns, j), given);
    for (size_t k = 0; k < given; k++) squares[k] = isnan(squares[k]) ? INFINITY : squares[k];
    for (size_t left = given; left > w->asked->most; left--) {
        size_t farthest = 0;
        for (size_t k = 1; k < given; k++) farthest = squares[k] >= squares[farthest] ? k : farthest;
        squares[farthest] = -1;
    }
    w->offsets = matrix(w, given, d);
    w->rises = vector(w, given), w->scales = vector(w, given);
    for (size_t k = 0; k < given; k++) {
        if (!(squares[k] > w->asked->nearest * w->asked->nearest)) continue;
        size_t i = w->count++;
        memcpy(kept + i * (d + 1), samples + k * (d + 1), (d + 1) * sizeof *kept);
        w->rises[i] = samples[k * (d + 1) + d] - value;
        w->scales[i] = squares[k];
        for (size_t j = 0; j < d; j++)
            row_of(w->offsets, i)[j] = row_of(columns, j)[i] = row_of(columns, j)[k];
    }
    w->offsets.count = w->count;
}

/* The rows of [kernel | linear | wanted], the last from each guess's `rests`, after elimination:
 * the kernel's Cholesky factor R, and R^-T times the rest. */
static double_rows eliminate(work *w, double higher, double_rows rests) {
    size_t n = w->count, d = w->d;
    double *scales = w->scales, *weights = vector(w, n);
    for (size_t i = 0; i < n; i++)
        scales[i] = 1 / (scales[i] * sqrt(1 + higher * scales[i] * (1 + higher * scales[i])));
    double_rows system = matrix(w, n, n + d + rests.count);
    for (size_t i = 0; i < n; i++) {
        double *row = row_of(system, i);
        size_t first = i - i % 8;
        double_rows columns = {w->columns.at + first, w->columns.pitch, d};
        w->loops->add_rows(row + first, &columns, row_of(w->offsets, i), 1, round_up(n, 8) - first);
        w->loops->to_kernel(row + first, scales + first, higher, scales[i], n - first);
        row[i] += RIDGE;
        w->loops->scale(row + n, row_of(w->offsets, i), scales[i], d);
        for (size_t j = 0; j < rests.count; j++) row[n + d + j] = scales[i] * row_of(rests, j)[i];
    }
    for (size_t i = 0; i < n; i++) {
        double *row = row_of(system, i);
        size_t first = i - i % 8, width = system.pitch - first;
        for (size_t k = 0; k < i; k++) weights[k] = -row_of(system, k)[i];
        w->loops->add_rows(row + first, &(double_rows){system.at + first, system.pitch, i}, weights, 1, width);
        /* Only rounding takes a pivot below the ridge. */
        double pivot = row[i] < RIDGE ? RIDGE : row[i];
        w->loops->scale(row + first, row + first, 1 / sqrt(pivot), width);
        row[i] = sqrt(pivot);
    }
    return system;
}

/* Modified Gram-Schmidt on the first d of `rows`, which leaves residuals in the others. The normal
 * equations would lose the ridge, which alone holds a slope that no point has seen. Returns the
 * triangular factor. */
static double_rows orthogonalise(work *w, double_rows rows) {
    double_rows factor = matrix(w, w->d, rows.count);
    for (size_t i = 0; i < w->d; i++) {
        double *row = row_of(rows, i), *entries = row_of(factor, i);
        entries[i] = sqrt(w->loops->dot(row, row, rows.pitch));
        w->loops->scale(row, row, 1 / entries[i], rows.pitch);
        for (size_t j = i + 1; j < rows.count; j++) {
            entries[j] = w->loops->dot(row, row_of(rows, j), rows.pitch);
            w->loops->add_scaled(row_of(rows, j), row, -entries[j], rows.pitch);
        }
    }
    return factor;
}

static double_rows invert_upper(work *w, double_rows upper) {
    double_rows inverse = square(w);
    for (size_t i = w->d; i--;) {
        double *row = row_of(inverse, i);
        row[i] = -1;
        double_rows below = {row + inverse.pitch, inverse.pitch, w->d - i - 1};
        w->loops->add_rows(row, &below, row_of(upper, i) + i + 1, 1, inverse.pitch);
        w->loops->scale(row, row, -1 / row_of(upper, i)[i], inverse.pitch);
    }
    return inverse;
}

typedef struct { double *gradient; double_rows hessian, covariance; } quadratic;

static quadratic fit(work *w, const double *given, size_t options, double higher) {
    size_t n = w->count, d = w->d;
    double unit = pgz_norm(w->rises, n);
    unit = unit > 0 ? unit : 1;
    double_rows guesses = matrix(w, options * d, d), rests = matrix(w, options, w->columns.pitch);
    for (size_t j = 0; j < options; j++) {
        double_rows guess = {row_of(guesses, j * d), guesses.pitch, d};
        double_rows half = product(w, padded(w, given + j * d * d, 1), false, w->frame);
        pgz_add_product(w->loops, guess, w->frame, true, half);
        double_rows images = product(w, guess, false, w->columns);
        double *rest = row_of(rests, j);
        for (size_t i = 0; i < d; i++)
            w->loops->add_entrywise(rest, row_of(images, i), row_of(w->columns, i), n);
        for (size_t k = 0; k < n; k++) rest[k] = (w->rises[k] - rest[k] / 2) / unit;
    }
    double_rows system = eliminate(w, higher, rests), whitened = matrix(w, d + options, n + d);
    transpose(whitened, (double_rows){system.at + n, system.pitch, n});
    for (size_t i = 0; i < d; i++) row_of(whitened, i)[n + i] = sqrt(RIDGE);
    double_rows factor = orthogonalise(w, whitened), root = invert_upper(w, factor);

    size_t best = 0;
    double least = INFINITY;
    for (size_t j = 0; j < options; j++) {
        double change = w->loops->dot(row_of(whitened, d + j), row_of(whitened, d + j), whitened.pitch);
        if (change < least) least = change, best = j;
    }
    double *shares = row_of(whitened, d + best);
    for (size_t i = n; i--;) {
        const double *row = row_of(system, i);
        shares[i] = (shares[i] - w->loops->dot(row + i + 1, shares + i + 1, n - i - 1)) / row[i];
    }
    double *weights = vector(w, n);
    w->loops->add_entrywise(weights, shares, w->scales, n);
    double_rows weighted = matrix(w, d, n), across = square(w);
    for (size_t i = 0; i < d; i++)
        w->loops->add_entrywise(row_of(weighted, i), row_of(w->columns, i), weights, n);
    double_rows change = product(w, weighted, false, w->offsets);
    transpose(across, root);

    quadratic model = {vector(w, d), square(w), product(w, root, false, across)};
    const double_rows guess = {row_of(guesses, best * d), guesses.pitch, d};
    w->loops->add_rows(model.gradient, &across, factor.at + d + best, factor.pitch, across.pitch);
    w->loops->scale(model.gradient, model.gradient, unit, d);
    for (size_t i = 0; i < d; i++)
        for (size_t j = 0; j <= i; j++)
            row_of(model.hessian, i)[j] = row_of(model.hessian, j)[i] =
                row_of(guess, i)[j] / 2 + row_of(guess, j)[i] / 2 + 2 * row_of(change, i)[j] * unit;
    return model;
}

typedef struct { double *values; double_rows vectors; } spectrum;

/* This destroys `a`. */
static spectrum spectrum_of(work *w, double_rows a) {
    spectrum found = {vector(w, w->d), square(w)};
    pgz_eigen(w->loops, a, found.values, found.vectors, matrix(w, 3, w->d).at);
    return found;
}

static size_t extreme(const double *values, size_t n, double sign) {
    size_t best = 0;
    for (size_t i = 1; i < n; i++) best = sign * values[i] > sign * values[best] ? i : best;
    return best;
}

static double largest_size(const double *values, size_t n) {
    return fmax(values[extreme(values, n, 1)], -values[extreme(values, n, -1)]);
}

/* Write the step to `out`, which is padded. Returns what it promises. */
static double lowest_in_ball(work *w, const double *gradient, spectrum hessian, double *out) {
    size_t d = w->d, lowest = extreme(hessian.values, d, -1);
    double *slopes = vector(w, d), *values = vector(w, d), *step = vector(w, d);
    for (size_t i = 0; i < d; i++) slopes[i] = w->loops->dot(row_of(hessian.vectors, i), gradient, d);
    double unit = fmax(pgz_norm(slopes, d), largest_size(hessian.values, d)), length = 0;
    unit = unit > 0 ? unit : 1;
    for (size_t i = 0; i < d; i++) values[i] = hessian.values[i] / unit, slopes[i] /= unit;
    double shift = fmax(0, -values[lowest]) + LEAST_SHIFT;
    for (int round = 0; round < NEWTON_STEPS; round++) {
        double weighted = 0;
        for (size_t i = 0; i < d; i++) {
            step[i] = -slopes[i] / (values[i] + shift);
            weighted += step[i] * (step[i] / (values[i] + shift));
        }
        length = pgz_norm(step, d);
        if (!(length > OVERSHOOT)) break;
        shift += (length - 1) * length * length / weighted;
    }
    if (values[lowest] < -LEAST_SHIFT && length < 1) {
        double rest = length * length - step[lowest] * step[lowest];
        step[lowest] = copysign(sqrt(fmax(0, 1 - rest)), step[lowest]);
    }
    w->loops->add_rows(out, &hessian.vectors, step, 1, hessian.vectors.pitch);
    double promise = 0;
    for (size_t i = 0; i < d; i++) promise -= step[i] * (slopes[i] + values[i] * step[i] / 2);
    return promise * unit;
}

static double_rows reshaped(work *w, double_rows shape, double radius, spectrum hessian) {
    size_t d = w->d;
    double largest = largest_size(hessian.values, d), mean = 0, *stretch = vector(w, d);
    if (!(largest > 0 && largest < INFINITY)) return shape;
    for (size_t i = 0; i < d; i++) {
        stretch[i] = log(fmax(fabs(hessian.values[i]) / largest, w->asked->floor));
        mean += stretch[i] / (double)d;
    }
    double_rows turn = square(w), back = square(w);
    for (size_t j = 0; j < d; j++) {
        double factor = exp(-w->asked->power / 2 * (stretch[j] - mean));
        for (size_t i = 0; i < d; i++) row_of(turn, i)[j] = row_of(hessian.vectors, j)[i] * factor;
        w->loops->scale(row_of(back, j), row_of(hessian.vectors, j), radius / factor, d);
    }
    double_rows made = product(w, shape, false, turn), inverse = product(w, back, false, w->inverse);
    double condition = 0;
    for (size_t j = 0; j < d; j++) {
        double length = pgz_norm(row_of(made, j), d);
        for (size_t i = 0; i < d; i++)
            condition += (row_of(inverse, i)[j] * length) * (row_of(inverse, i)[j] * length);
    }
    return sqrt((double)d * condition) < w->asked->worst ? made : shape;
}

/* No less than all the matrices of one call take together. */
static size_t room_for(size_t d, size_t given, size_t options) {
    size_t short_row = round_up(d + options, 8), long_row = round_up(given + d + options, 8);
    return ((24 + 3 * options) * d + given + 24) * short_row +
           (given + (4 + options) * d + 2 * options + 8) * long_row;
}

ptrdiff_t pgz_region_step(const pgz_variant *loops, const pgz_region *asked, const void *samples,
                          size_t given, const void *x, double value, const void *shape,
                          double radius, const void *guesses, size_t options, double higher,
                          double *out) {
    size_t d = asked->d;
    double *block = calloc(room_for(d, given, options) + 8, sizeof *block);
    if (!block) return PGZ_NO_MEMORY;
    work w = {.loops = loops, .asked = asked, .d = d, .room = (double *)round_up((uintptr_t)block, 64)};
    w.frame = padded(&w, shape, radius), w.inverse = square(&w);
    bool sound = pgz_invert(loops, padded(&w, shape, radius), w.inverse);
    if (sound) {
        keep_nearest(&w, samples, given, x, value, out + (3 * d + 4) * d + 3);
        quadratic model = fit(&w, guesses, options, higher);
        sound = isfinite(pgz_norm(model.gradient, d)) && is_finite(model.hessian) &&
                is_finite(model.covariance);
        if (sound) {
            double_rows half = product(&w, model.hessian, false, w.inverse), rows = matrix(&w, 4, d);
            out = unpadded(&w, product(&w, w.inverse, true, half), out);
            out = unpadded(&w, model.hessian, out);
            spectrum hessian = spectrum_of(&w, model.hessian), errors = spectrum_of(&w, model.covariance);
            double_rows next = reshaped(&w, padded(&w, shape, 1), radius, hessian);
            out = unpadded(&w, next, out);

            size_t weakest = extreme(errors.values, d, 1);
            const double *axis = row_of(errors.vectors, weakest);
            double *step = row_of(rows, 1), promise = lowest_in_ball(&w, model.gradient, hessian, step);
            double downhill = loops->dot(axis, model.gradient, d) > 0 ? -1 : 1;
            for (size_t i = 0; i < d; i++) {
                row_of(rows, 0)[i] = model.gradient[i];
                row_of(rows, 2)[i] = loops->dot(row_of(w.frame, i), step, d);
                row_of(rows, 3)[i] = downhill * loops->dot(row_of(w.frame, i), axis, d);
            }
            out = unpadded(&w, rows, out);
            out[0] = pgz_norm(step, d), out[1] = promise, out[2] = errors.values[weakest];
        }
    }
    free(block);
    return sound ? (ptrdiff_t)w.count : PGZ_ILL_CONDITIONED;
}
