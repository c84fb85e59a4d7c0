/* Loops over rows of bits. A clear bit stands for 1 and a set bit for -1. */

INLINE const uint8_t *bytes_at(const bit_rows *random, size_t row, size_t column) {
    return (const uint8_t *)(random->at + row * random->pitch) + column / 8;
}

INLINE double sum_where(const uint8_t *bits, const double *a, size_t n) {
    doubles sum[4] = {0};
    for (size_t i = 0; i < n; i += STRIP, bits += STRIP / 8)
        UNROLLED (size_t v = 0; v < STRIP_VECTORS; v++)
            sum[v % 4] = add_where(bits, v, sum[v % 4], load(a + i + v * LANES));
    return total((sum[0] + sum[1]) + (sum[2] + sum[3]));
}

INLINE double sum_all(const double *a, size_t n) {
    doubles sum[4] = {0};
    for (size_t i = 0; i < n; i += 4 * LANES)
        UNROLLED (size_t v = 0; v < 4; v++) {
            will_read(a + i + v * LANES, 4096);
            sum[v] += load(a + i + v * LANES);
        }
    return total((sum[0] + sum[1]) + (sum[2] + sum[3]));
}

static void sign_products(const double_rows *priors, const bit_rows *random, size_t first, size_t n,
                          const double_rows *gram) {
    for (size_t p = 0; p < priors->count; p++) {
        const double *prior = priors->at + p * priors->pitch;
        double all = sum_all(prior, n), *products = gram->at + p * gram->pitch + priors->count;
        for (size_t j = 0; j < random->count; j++)
            products[j] += all - 2 * sum_where(bytes_at(random, j, first), prior, n);
    }
}

INLINE double differing_bits(const uint64_t *a, const uint64_t *b, size_t count) {
    words sum = {0};
    for (size_t i = 0; i < count; i += LANES) {
        words u, v;
        memcpy(&u, a + i, sizeof u);
        memcpy(&v, b + i, sizeof v);
        sum += count_bits(u ^ v);
    }
    return total(__builtin_convertvector(__builtin_convertvector(sum, half_ints), doubles));
}

static void sign_gram(const bit_rows *random, size_t first, size_t n, const double_rows *gram) {
    size_t k = gram->count - random->count, count = (n + 63) / 64;
    const uint64_t *rows = random->at + first / 64;
    for (size_t i = 0; i < random->count; i++) {
        double *products = gram->at + (k + i) * gram->pitch + k;
        products[i] += (double)n;
        for (size_t j = i + 1; j < random->count; j++)
            products[j] += (double)n - 2 * differing_bits(rows + i * random->pitch,
                                                          rows + j * random->pitch, count);
    }
}

INLINE void emit_sign_row(bool single, const uint8_t *bits, size_t row, size_t n, sink to) {
    for (size_t i = 0; i < n; i += STRIP, bits += STRIP / 8)
        UNROLLED (size_t v = 0; v < STRIP_VECTORS; v++) {
            doubles step = choose(bits, v, splat(to.step), splat(-to.step));
            store_as(single, to.out, row * to.pitch + i + v * LANES, load(to.x + i + v * LANES) + step);
        }
}

static void emit_signs(const bit_rows *random, size_t first, size_t n, const sink *to) {
    for (size_t j = 0; j < random->count; j++) {
        if (to->single) emit_sign_row(true, bytes_at(random, j, first), j, n, *to);
        else emit_sign_row(false, bytes_at(random, j, first), j, n, *to);
    }
}

/* Start as if every sign were 1, then take off twice the weight where it is -1. */
static void sum_signs(const double_rows *priors, const bit_rows *random, const double *weights,
                      size_t first, size_t n, double *out) {
    const double *sign_weights = weights + priors->count;
    double all = 0;
    for (size_t j = 0; j < random->count; j++) all += sign_weights[j];
    for (size_t i = 0; i < n; i += STRIP) {
        doubles sum[STRIP_VECTORS] = {0};
        for (size_t j = 0; j < random->count; j++) {
            const uint8_t *bits = bytes_at(random, j, first + i);
            UNROLLED (size_t v = 0; v < STRIP_VECTORS; v++)
                sum[v] = add_where(bits, v, sum[v], splat(sign_weights[j]));
        }
        UNROLLED (size_t v = 0; v < STRIP_VECTORS; v++)
            sum[v] = multiply_add(splat(-2), sum[v], splat(all));
        for (size_t p = 0; p < priors->count; p++) {
            const double *prior = priors->at + p * priors->pitch + i;
            UNROLLED (size_t v = 0; v < STRIP_VECTORS; v++) {
                if (v * LANES % 8 == 0) will_read(prior + v * LANES, 4096);
                sum[v] = multiply_add(splat(weights[p]), load(prior + v * LANES), sum[v]);
            }
        }
        UNROLLED (size_t v = 0; v < STRIP_VECTORS; v++) store_as(false, out, i + v * LANES, sum[v]);
    }
}
