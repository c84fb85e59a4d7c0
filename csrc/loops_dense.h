/* Loops over rows of doubles. */

static double dot(const double *a, const double *b, size_t n) {
    /* Summing run by run keeps rounding small even when all terms are equal. */
    enum { RUN = 4096 };
    size_t whole = n - n % (4 * LANES), i = 0;
    double result = 0;
    while (i < whole) {
        doubles sum[4] = {0};
        for (size_t end = min_size(whole, i + RUN); i < end; i += 4 * LANES)
            UNROLLED (size_t v = 0; v < 4; v++)
                sum[v] = multiply_add(load(a + i + v * LANES), load(b + i + v * LANES), sum[v]);
        result += total((sum[0] + sum[1]) + (sum[2] + sum[3]));
    }
    for (; i < n; i++) result += a[i] * b[i];
    return result;
}

static void scale(double *out, const double *a, double factor, size_t n) {
    size_t i = 0;
    for (; i + 8 <= n; i += 8)
        UNROLLED (size_t v = 0; v < 8 / LANES; v++)
            store_as(DOUBLES, out, i, v, factor * load(a + i + v * LANES));
    for (; i < n; i++) out[i] = factor * a[i];
}

static inline void add_scaled(double *out, const double *a, double factor, size_t n) {
    for (size_t i = 0; i < n; i += LANES)
        store(out + i, multiply_add(splat(factor), load(a + i), load(out + i)));
}

INLINE void add_rows_across(size_t vectors, double *out, const double *row, const double_rows *rows,
                            const double *weights, size_t stride) {
    doubles sum[8];
    UNROLLED (size_t v = 0; v < vectors; v++) sum[v] = load(out + v * LANES);
    for (size_t k = 0; k < rows->count; k++)
        UNROLLED (size_t v = 0; v < vectors; v++)
            sum[v] = multiply_add(splat(weights[k * stride]), load(row + k * rows->pitch + v * LANES), sum[v]);
    UNROLLED (size_t v = 0; v < vectors; v++) store(out + v * LANES, sum[v]);
}

/* As many columns at a time as the registers hold, since each sum waits for its last term. */
static void add_rows(double *out, const double_rows *rows, const double *weights, size_t stride,
                     size_t n) {
    size_t i = 0;
    for (; i + 8 * LANES <= n; i += 8 * LANES) add_rows_across(8, out + i, rows->at + i, rows, weights, stride);
    UNROLLED (size_t vectors = 1; vectors < 8; vectors++)
        if (vectors * LANES % 8 == 0 && n - i == vectors * LANES)
            add_rows_across(vectors, out + i, rows->at + i, rows, weights, stride);
}

static void add_entrywise(double *out, const double *a, const double *b, size_t n) {
    for (size_t i = 0; i < n; i += LANES) store(out + i, multiply_add(load(a + i), load(b + i), load(out + i)));
}

static void rotate(double *a, double *b, double cosine, double sine, size_t n) {
    for (size_t i = 0; i < n; i += LANES) {
        doubles u = load(a + i), v = load(b + i);
        store(a + i, cosine * u + sine * v);
        store(b + i, cosine * v - sine * u);
    }
}

static void to_kernel(double *row, const double *scales, double higher, double factor, size_t n) {
    for (size_t i = 0; i < n; i += LANES) {
        doubles inner = load(row + i), terms = 1 + higher * inner * (1 + higher * inner);
        store(row + i, inner * inner * terms * load(scales + i) * factor);
    }
}

/* Gaussian elimination on (gram | identity), by whole vectors. */
static size_t invert_factor(const double_rows *gram, double *inverse, double least) {
    size_t count = gram->count, pitch = gram->pitch;
    memset(inverse, 0, count * pitch * sizeof *inverse);
    for (size_t j = 0; j < count; j++) {
        const double *upper = gram->at + j * pitch;
        double *lower = inverse + j * pitch;
        if (!(upper[j] > least)) return j;
        lower[j] = 1;
        double reciprocal = 1 / upper[j];
        size_t filled = round_up(j + 1, LANES);
        for (size_t i = j + 1; i < count; i++) {
            double factor = -upper[i] * reciprocal;
            size_t from = i - i % LANES;
            add_scaled(gram->at + i * pitch + from, upper + from, factor, count - from);
            add_scaled(inverse + i * pitch, lower, factor, filled);
        }
        scale(lower, lower, sqrt(reciprocal), filled);
    }
    return count;
}

INLINE void emit_row_as(int format, const double *row, size_t n, sink to) {
    for (size_t i = 0; i < n; i += STRIP)
        UNROLLED (size_t v = 0; v < STRIP_VECTORS; v++) {
            const double *entries = row + i + v * LANES, *x = to.x + i + v * LANES;
            if (v * LANES % 8 == 0) will_read(entries, 4096), will_read(x, 4096);
            store_as(format, to.out, i, v, multiply_add(splat(to.step), load(entries), load(x)));
        }
}

static void emit_row(const double *row, size_t n, const sink *to) {
    IN_FORMAT(to->format, emit_row_as, row, n, *to);
}
