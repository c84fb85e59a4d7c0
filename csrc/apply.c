/* Using a basis: probe points, coordinates and weighted sums. */
#include <math.h>
#include <stdlib.h>

#include "basis.h"

/* Rows `start` to `stop` go to `to`; or, given weights, the one sum of the stored rows does. */
typedef struct {
    const basis *b;
    double *weights;
    size_t start, stop;
    sink to;
} emit_job;

static const double ZEROS[BLOCK];

/* Probes of more bytes than this would push each other out of the cache before they are read. */
static const size_t MOST_CACHED = 12 << 20;

static void emit_sum(const basis *b, double *weights, size_t column, size_t n, const sink *to) {
    double_rows dense = dense_from(b, column);
    if (b->kind == PGZ_SIGNS) {
        b->loops->sum_signs(&dense, &b->bits, weights, column, n, to->out);
    } else {
        float_rows random = b->kind == PGZ_SPHERE ? gaussian_block(b, column) : (float_rows){0};
        b->loops->emit_mixed(&dense, &random, &(double_rows){weights, 0, 1}, b->size, n, to);
    }
}

static void emit_rows(const basis *b, size_t row, size_t stop, size_t column, size_t n, sink to) {
    double_rows dense = dense_from(b, column);
    for (; row < min_size(stop, dense.count); row++, to.out = entry_at(&to, 1, 0))
        b->loops->emit_row(dense.at + row * dense.pitch, n, &to);
    if (row == stop) return;
    if (b->kind == PGZ_SIGNS) {
        bit_rows random = {b->bits.at + (row - b->k) * b->bits.pitch, b->bits.pitch, stop - row};
        to.step *= 1 / sqrt((double)b->d);
        b->loops->emit_signs(&random, column, n, &to);
    } else {
        float_rows random = gaussian_block(b, column);
        double_rows weights = {b->inverse.at + row * b->inverse.pitch, b->inverse.pitch, stop - row};
        b->loops->emit_mixed(&dense, &random, &weights, row + 1, n, &to);
    }
}

/* Whole strips of one block. */
static void emit(const emit_job *job, size_t start, size_t stop, size_t column, size_t n, sink to) {
    if (job->weights) emit_sum(job->b, job->weights, column, n, &to);
    else emit_rows(job->b, start, stop, column, n, to);
}

/* The caller's arrays are not padded, so the last `n` < STRIP columns go through padded copies. */
static void emit_tail(const emit_job *job, size_t column, size_t n) {
    enum { ROWS = 32 };
    double x[STRIP] = {0}, out[ROWS * STRIP];
    sink padded = {x, job->to.step, out, STRIP, job->to.format == FLOATS ? FLOATS : DOUBLES};
    if (job->to.x) memcpy(x, job->to.x + column, n * sizeof *x);
    for (size_t start = job->start; start < job->stop; start += ROWS) {
        size_t stop = min_size(start + ROWS, job->stop);
        emit(job, start, stop, column, STRIP, padded);
        for (size_t row = start; row < stop; row++)
            memcpy(entry_at(&job->to, row - job->start, column), entry_at(&padded, row - start, 0),
                   n * entry_bytes(&padded));
    }
}

static void emit_part(const void *argument, size_t part, size_t first, size_t end) {
    const emit_job *job = argument;
    size_t whole = end - end % STRIP;
    (void)part;
    size_t block = job->b->kind == PGZ_SIGNS && job->to.x ? SIGN_BLOCK : BLOCK;
    for (size_t column = first; column < whole; column += block) {
        sink to = job->to;
        to.x = to.x ? to.x + column : ZEROS;
        to.out = entry_at(&to, 0, column);
        emit(job, job->start, job->stop, column, min_size(block, whole - column), to);
    }
    if (whole < end) emit_tail(job, whole, end - whole);
#ifdef __x86_64__
    /* Nothing else orders streamed stores before another thread's reads. */
    if (job->to.format == STREAMED) __builtin_ia32_sfence();
#endif
}

static void emit_all(const basis *b, size_t start, size_t stop, sink to) {
    pgz_each_part(b, (double)(stop - start), emit_part, &(emit_job){b, NULL, start, stop, to});
}

void pgz_probes(const void *storage, const double *x, double step, size_t start, size_t stop,
                void *out, int single) {
    const basis *b = basis_in(storage);
    /* Mixtures are written to several rows at once, which streams badly. */
    bool streamed = b->kind == PGZ_SIGNS && (stop - start) * b->d * sizeof(double) > MOST_CACHED &&
                    (uintptr_t)out % 16 == 0 && (b->d % 2 == 0 || stop - start == 1) && pgz_streams();
    int format = single ? FLOATS : streamed ? STREAMED : DOUBLES;
    emit_all(b, start, stop, (sink){x, step, out, b->d, format});
}

void pgz_expand(const void *storage, void *explicit_storage) {
    const basis *b = basis_in(storage);
    basis *copy = pgz_lay_out(explicit_storage, PGZ_EXPLICIT, b->d, b->size - b->k, b->k);
    double_rows *rows = &copy->dense;
    copy->loops = b->loops;
    copy->threads = b->threads;
    copy->k = b->k;
    copy->size = rows->count = b->size;
    memcpy(copy->kept, b->kept, b->k * sizeof *b->kept);
    emit_all(b, 0, b->size, (sink){NULL, 1, rows->at, rows->pitch, DOUBLES});
    for (size_t row = 0; row < b->size; row++)
        memset(rows->at + row * rows->pitch + b->d, 0, (rows->pitch - b->d) * sizeof(double));
}

void pgz_coordinates(const void *storage, const void *given, double *out) {
    const double *slopes = given;
    const basis *b = basis_in(storage);
    for (size_t i = 0; i < b->size; i++)
        out[i] = i < b->k ? slopes[i]
                          : b->loops->dot(b->inverse.at + i * b->inverse.pitch, slopes, i + 1);
}

int pgz_combine(const void *storage, const void *given, double *out) {
    const double *weights = given;
    const basis *b = basis_in(storage);
    /* The weights of the stored rows. */
    double *stored = malloc((b->size + 8) * sizeof *stored);
    if (!stored) return -1;
    memset(stored, 0, (b->size + 8) * sizeof *stored);
    for (size_t i = 0; i < b->size; i++) {
        if (i < b->dense.count) stored[i] = weights[i];
        else b->loops->add_scaled(stored, b->inverse.at + i * b->inverse.pitch, weights[i], i + 1);
    }
    if (b->kind == PGZ_SIGNS)
        b->loops->scale(stored + b->k, stored + b->k, 1 / sqrt((double)b->d), b->size - b->k);
    emit_job job = {b, stored, 0, 1, {NULL, 1, out, b->d, DOUBLES}};
    pgz_each_part(b, 1 + 0.25 * (double)b->size, emit_part, &job);
    free(stored);
    return 0;
}
