/* Drawing a basis. pgzoo/kernels/_arrays.py is the readable account of the same steps. */
#include <math.h>

#include "basis.h"
#include "random.h"

/* The Gram matrix's rounding errors are multiplied by about the squared length of a row of the
 * inverse factor, for unit rows. Up to here, orthogonality holds to 1e-13. */
static const double MOST_GROWTH = 32;
/* A row of signs is redrawn if its squared distance from the earlier rows' span is below this
 * over d. Its mean is at least 1 / d, so most draws pass. */
static const double LEAST_SIGN_PIVOT = 0.00997;

static uint64_t key_of(uint64_t seed, uint64_t counter) {
    uint64_t z = seed + WORD_STEP;
    SCRAMBLE(z);
    z += counter * WORD_STEP;
    SCRAMBLE(z);
    return z;
}

static double_rows gram_of(const basis *b, size_t part) {
    size_t pitch = b->inverse.pitch;
    return (double_rows){b->grams + part * b->size * pitch, pitch, b->size};
}

static double_rows zeroed_gram(const basis *b, size_t part) {
    double_rows gram = gram_of(b, part);
    memset(gram.at, 0, gram.count * gram.pitch * sizeof(double));
    return gram;
}

/* The Gram matrix of all rows, from a task that fills one for its part. */
static double_rows whole_gram(const basis *b, double cost, part_task *task) {
    pgz_each_part(b, cost, task, b);
    double_rows gram = gram_of(b, 0);
    for (size_t part = 1; part < part_count(b->d); part++)
        b->loops->add_scaled(gram.at, gram_of(b, part).at, 1, gram.count * gram.pitch);
    for (size_t p = 0; p < b->k; p++) gram.at[p * gram.pitch + p] = 1;
    return gram;
}

/* Each block enters the Gram matrix while it is still in the cache. */
static void sphere_part(const void *job, size_t part, size_t first, size_t end) {
    const basis *b = job;
    double_rows gram = zeroed_gram(b, part);
    for (size_t column = first; column < end; column += BLOCK) {
        size_t n = min_size(BLOCK, end - column), padded = round_up(n, STRIP);
        float_rows block = gaussian_block(b, column);
        double_rows priors = dense_from(b, column);
        for (size_t row = 0; row < block.count; row += 2) {
            float *even = block.at + row * block.pitch, *odd = even + block.pitch;
            b->loops->gaussians(b->key, row / 2, column, padded, even, odd);
            for (size_t i = n; i < padded; i++) even[i] = odd[i] = 0;
        }
        b->loops->float_gram(&priors, &block, padded, &gram);
    }
}

static bool draw_sphere(basis *b) {
    b->gaussian.count = b->size - b->k;
    double_rows gram = whole_gram(b, (double)b->gaussian.count, sphere_part);
    double *squared_lengths = gram_of(b, part_count(b->d)).at;
    for (size_t i = 0; i < b->size; i++) squared_lengths[i] = gram.at[i * gram.pitch + i];
    if (b->loops->invert_factor(&gram, b->inverse.at, 0) < b->size) return false;
    for (size_t i = b->k; i < b->size; i++) {
        const double *row = b->inverse.at + i * b->inverse.pitch;
        double growth = 0;
        for (size_t j = 0; j <= i; j++) growth += row[j] * row[j] * squared_lengths[j];
        if (!(growth <= MOST_GROWTH)) return false;
    }
    return true;
}

static void draw_explicit(basis *b) {
    size_t padded = b->gaussian.pitch;
    float *even = b->gaussian.at, *odd = even + padded;
    for (uint64_t row = 0; b->dense.count < b->size; row++) {
        if (row % 2 == 0) b->loops->gaussians(b->key, row / 2, 0, padded, even, odd);
        pgz_append_floats(b, row % 2 ? odd : even);
    }
}

static void sign_part(const void *job, size_t part, size_t first, size_t end) {
    const basis *b = job;
    double_rows gram = zeroed_gram(b, part);
    for (size_t column = first; column < end; column += SIGN_BLOCK) {
        double_rows priors = dense_from(b, column);
        size_t n = round_up(min_size(SIGN_BLOCK, end - column), STRIP);
        b->loops->sign_products(&priors, &b->bits, column, n, &gram);
    }
    for (size_t column = first; column < end; column += BIT_BLOCK)
        b->loops->sign_gram(&b->bits, column, min_size(BIT_BLOCK, end - column), &gram);
}

static void fill_signs(const basis *b, size_t row, uint64_t stream) {
    uint64_t *bits = b->bits.at + row * b->bits.pitch;
    size_t count = (b->d + 63) / 64;
    b->loops->sign_words(b->key, stream, bits, count);
    for (size_t i = count; i % 8; i++) bits[i] = 0;
    if (b->d % 64) bits[b->d / 64] &= ((uint64_t)1 << b->d % 64) - 1;
}

static void draw_signs(basis *b) {
    size_t q = b->bits.count = b->size - b->k;
    double d = (double)b->d, entry = 1 / sqrt(d);
    for (size_t row = 0; row < q; row++) fill_signs(b, row, row);
    for (uint64_t spare = q;; spare++) {
        double_rows gram = whole_gram(b, 0.2 * (double)q, sign_part);
        for (size_t i = 0; i < b->size; i++) {
            double *row = gram.at + i * gram.pitch + b->k;
            b->loops->scale(row, row, i < b->k ? entry : 1 / d, q);
        }
        size_t dependent = b->loops->invert_factor(&gram, b->inverse.at, LEAST_SIGN_PIVOT / d);
        if (dependent == b->size) return;
        fill_signs(b, dependent - b->k, spare);
    }
}

ptrdiff_t pgz_draw(void *storage, const pgz_variant *variant, int threads, int kind, uint64_t seed,
                   uint64_t counter, size_t d, size_t q, const double *const *priors,
                   size_t prior_count) {
    basis *b = pgz_lay_out(storage, kind, d, q, prior_count);
    b->loops = variant;
    b->threads = threads;
    b->key = key_of(seed, counter);
    for (size_t p = 0; p < prior_count && b->k < d; p++)
        if (pgz_append(b, priors[p])) b->kept[b->k++] = p;
    b->size = b->inverse.count = min_size(b->k + q, d);

    if (kind == PGZ_SIGNS) draw_signs(b);
    else if (kind == PGZ_EXPLICIT) draw_explicit(b);
    else if (!draw_sphere(b)) return PGZ_ILL_CONDITIONED;
    return (ptrdiff_t)b->k;
}
