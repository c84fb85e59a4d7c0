/* Adding a row to a basis's orthonormal dense rows. */
#include <math.h>

#include "basis.h"

/* A unit row with less than this left, once the earlier rows are taken out, depends on them. */
static const double LEAST_RESIDUAL = 1e-8;

typedef struct {
    const pgz_variant *loops;
    double *out;
    const double *a, *b;
    double factor;
} row_job;

static void dot_part(const void *job, size_t part, size_t first, size_t end) {
    const row_job *j = job;
    j->out[part] = j->loops->dot(j->a + first, j->b + first, end - first);
}

static void scale_part(const void *job, size_t part, size_t first, size_t end) {
    const row_job *j = job;
    (void)part;
    j->loops->scale(j->out + first, j->a + first, j->factor, end - first);
}

static void add_part(const void *job, size_t part, size_t first, size_t end) {
    const row_job *j = job;
    (void)part;
    j->loops->add_scaled(j->out + first, j->a + first, j->factor, round_up(end - first, STRIP));
}

static double dot(const basis *b, const double *u, const double *v) {
    double parts[MOST_PARTS], sum = 0;
    pgz_each_part(b, 1, dot_part, &(row_job){b->loops, parts, u, v, 0});
    for (size_t part = 0; part < part_count(b->d); part++) sum += parts[part];
    return sum;
}

static void scale(const basis *b, double *out, const double *a, double factor) {
    pgz_each_part(b, 1, scale_part, &(row_job){b->loops, out, a, NULL, factor});
}

/* Write `a` to `row` at unit length, unless it is zero or not finite. */
static bool normalise(const basis *b, double *row, const double *a) {
    double squared = dot(b, a, a);
    if (!(squared > 1e-200 && squared < 1e200)) {
        double largest = 0;
        for (size_t i = 0; i < b->d; i++)
            if (fabs(a[i]) > largest) largest = fabs(a[i]);
        if (isnan(squared) || isinf(largest) || largest == 0) return false;
        for (size_t i = 0; i < b->d; i++) row[i] = a[i] / largest;
        a = row;
        squared = dot(b, a, a);
    }
    scale(b, row, a, 1 / sqrt(squared));
    return true;
}

bool pgz_append(basis *b, const double *a) {
    double_rows *dense = &b->dense;
    double *row = dense->at + dense->count * dense->pitch;
    memset(row + b->d, 0, (round_up(b->d, STRIP) - b->d) * sizeof *row);
    if (!normalise(b, row, a)) return false;
    /* A pass that cancels much leaves errors along the earlier rows, and a second removes them. */
    for (int pass = 0; pass < 2 && dense->count; pass++) {
        for (const double *earlier = dense->at; earlier < row; earlier += dense->pitch) {
            double along = dot(b, earlier, row);
            pgz_each_part(b, 1, add_part, &(row_job){b->loops, row, earlier, NULL, -along});
        }
        double residual = sqrt(dot(b, row, row));
        if (residual < LEAST_RESIDUAL) return false;
        scale(b, row, row, 1 / residual);
        if (residual > 0.7) break;
    }
    dense->count++;
    return true;
}

bool pgz_append_floats(basis *b, const float *floats) {
    double *row = b->dense.at + b->dense.count * b->dense.pitch;
    for (size_t i = 0; i < b->d; i++) row[i] = floats[i];
    return pgz_append(b, row);
}
