/* Loops over rows of bits. A clear bit stands for 1 and a set bit for -1. */

INLINE const uint8_t *bytes_at(const bit_rows *random, size_t row, size_t column) {
    return (const uint8_t *)(random->at + row * random->pitch) + column / 8;
}

/* Add the products of `a` with `height` rows of signs to `products`. */
INLINE void signed_sums(size_t height, const uint8_t *bits, size_t pitch, const double *a, size_t n,
                        double *products) {
    doubles sum[2][4] = {0};
    for (size_t i = 0; i < n; i += STRIP, bits += STRIP / 8)
        UNROLLED (size_t v = 0; v < STRIP_VECTORS; v++) {
            doubles entries = load(a + i + v * LANES);
            UNROLLED (size_t r = 0; r < height; r++)
                sum[r][v % 4] = add_signed(bits + r * pitch, v, sum[r][v % 4], entries);
        }
    UNROLLED (size_t r = 0; r < height; r++)
        products[r] += total((sum[r][0] + sum[r][1]) + (sum[r][2] + sum[r][3]));
}

static void sign_products(const double_rows *priors, const bit_rows *random, size_t first, size_t n,
                          const double_rows *gram) {
    size_t pitch = random->pitch * sizeof *random->at;
    for (size_t p = 0; p < priors->count; p++) {
        const double *prior = priors->at + p * priors->pitch;
        double *products = gram->at + p * gram->pitch + priors->count;
        size_t j = 0;
        for (; j + 2 <= random->count; j += 2)
            signed_sums(2, bytes_at(random, j, first), pitch, prior, n, products + j);
        if (j < random->count) signed_sums(1, bytes_at(random, j, first), pitch, prior, n, products + j);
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

INLINE void emit_sign_row(int format, const uint8_t *bits, size_t row, size_t n, sink to) {
    for (size_t i = 0; i < n; i += STRIP) {
        /* A copy, or each store would make the compiler read the bits again. */
        uint8_t strip[STRIP / 8];
        memcpy(strip, bits + i / 8, sizeof strip);
        UNROLLED (size_t v = 0; v < STRIP_VECTORS; v++)
            store_as(format, to.out, row * to.pitch + i, v,
                     add_signed(strip, v, load(to.x + i + v * LANES), splat(to.step)));
    }
}

static void emit_signs(const bit_rows *random, size_t first, size_t n, const sink *to) {
    for (size_t j = 0; j < random->count; j++)
        IN_FORMAT(to->format, emit_sign_row, bytes_at(random, j, first), j, n, *to);
}

static void sum_signs(const double_rows *priors, const bit_rows *random, const double *weights,
                      size_t first, size_t n, double *out) {
    for (size_t i = 0; i < n; i += STRIP) {
        doubles sum[STRIP_VECTORS] = {0};
        for (size_t j = 0; j < random->count; j++) {
            const uint8_t *bits = bytes_at(random, j, first + i);
            UNROLLED (size_t v = 0; v < STRIP_VECTORS; v++)
                sum[v] = add_signed(bits, v, sum[v], splat(weights[priors->count + j]));
        }
        for (size_t p = 0; p < priors->count; p++) {
            const double *prior = priors->at + p * priors->pitch + i;
            UNROLLED (size_t v = 0; v < STRIP_VECTORS; v++) {
                if (v * LANES % 8 == 0) will_read(prior + v * LANES, 4096);
                sum[v] = multiply_add(splat(weights[p]), load(prior + v * LANES), sum[v]);
            }
        }
        UNROLLED (size_t v = 0; v < STRIP_VECTORS; v++) store_as(DOUBLES, out, i, v, sum[v]);
    }
}
