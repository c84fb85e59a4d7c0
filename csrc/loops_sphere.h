/* Loops over Gaussian rows. They are stored as floats, and all arithmetic on them is in doubles. */

enum { MIX_ROWS = 5 };

/* A tile's rows. Past the last row it repeats that one, and the sums are thrown away. */
INLINE void tile_rows(const float_rows *random, size_t first, const float *rows[GRAM_TILE]) {
    UNROLLED (size_t r = 0; r < GRAM_TILE; r++)
        rows[r] = random->at + min_size(first + r, random->count - 1) * random->pitch;
}

INLINE void prior_tile(const double *prior, const float_rows *random, size_t left, size_t n,
                       double *products) {
    const float *rows[GRAM_TILE];
    tile_rows(random, left, rows);
    doubles sum[GRAM_TILE] = {0};
    for (size_t i = 0; i < n; i += LANES)
        UNROLLED (size_t c = 0; c < GRAM_TILE; c++)
            sum[c] = multiply_add(load(prior + i), widen(rows[c] + i), sum[c]);
    UNROLLED (size_t c = 0; c < GRAM_TILE; c++)
        if (left + c < random->count) products[left + c] += total(sum[c]);
}

INLINE void gram_tile(bool diagonal, const float_rows *random, size_t top, size_t left, size_t n,
                      double *gram, size_t pitch) {
    const float *rows[GRAM_TILE], *columns[GRAM_TILE];
    tile_rows(random, top, rows);
    tile_rows(random, left, columns);
    doubles sum[GRAM_TILE][GRAM_TILE] = {0};
    for (size_t i = 0; i < n; i += LANES) {
        doubles row[GRAM_TILE];
        UNROLLED (size_t r = 0; r < GRAM_TILE; r++) row[r] = widen(rows[r] + i);
        UNROLLED (size_t c = 0; c < GRAM_TILE; c++) {
            doubles column = diagonal ? row[c] : widen(columns[c] + i);
            UNROLLED (size_t r = 0; r < GRAM_TILE; r++)
                if (!diagonal || r <= c) sum[r][c] = multiply_add(row[r], column, sum[r][c]);
        }
    }
    UNROLLED (size_t c = 0; c < GRAM_TILE; c++)
        UNROLLED (size_t r = 0; r < GRAM_TILE; r++)
            if ((!diagonal || r <= c) && left + c < random->count)
                gram[(top + r) * pitch + left + c] += total(sum[r][c]);
}

static void float_gram(const double_rows *priors, const float_rows *random, size_t n,
                       const double_rows *gram) {
    size_t k = priors->count, pitch = gram->pitch;
    for (size_t top = 0; top < random->count; top += GRAM_TILE) {
        for (size_t p = 0; p < k; p++)
            prior_tile(priors->at + p * priors->pitch, random, top, n, gram->at + p * pitch + k);
        double *corner = gram->at + k * pitch + k;
        gram_tile(true, random, top, top, n, corner, pitch);
        for (size_t left = top + GRAM_TILE; left < random->count; left += GRAM_TILE)
            gram_tile(false, random, top, left, n, corner, pitch);
    }
}

INLINE void accumulate(size_t height, doubles sum[MIX_ROWS][MIX_VECTORS],
                       const doubles row[MIX_VECTORS], const double *weight, size_t pitch) {
    UNROLLED (size_t r = 0; r < height; r++)
        UNROLLED (size_t v = 0; v < MIX_VECTORS; v++)
            sum[r][v] = multiply_add(splat(weight[r * pitch]), row[v], sum[r][v]);
}

/* Every entry is summed in the order of the rows, and a zero weight changes nothing, so a row has
 * the same bits in any tile. */
INLINE void mix_tile(size_t height, double_rows dense, float_rows random, double_rows weights,
                     size_t top, size_t next_block, size_t n, sink to) {
    const double *weight = weights.at + top * weights.pitch;
    for (size_t i = 0; i < n; i += MIX_VECTORS * LANES) {
        doubles sum[MIX_ROWS][MIX_VECTORS] = {0}, row[MIX_VECTORS];
        for (size_t j = 0; j < dense.count; j++) {
            UNROLLED (size_t v = 0; v < MIX_VECTORS; v++)
                row[v] = load(dense.at + j * dense.pitch + i + v * LANES);
            accumulate(height, sum, row, weight + j, weights.pitch);
        }
        for (size_t j = 0; j < random.count; j++) {
            const float *entries = random.at + j * random.pitch + i;
            UNROLLED (size_t v = 0; v < MIX_VECTORS; v++) {
                if (v * LANES % 16 == 0) will_read(entries + v * LANES, next_block);
                row[v] = widen(entries + v * LANES);
            }
            accumulate(height, sum, row, weight + dense.count + j, weights.pitch);
        }
        UNROLLED (size_t r = 0; r < height; r++)
            UNROLLED (size_t v = 0; v < MIX_VECTORS; v++)
                store_as(to.single, to.out, (top + r) * to.pitch + i + v * LANES,
                         multiply_add(splat(to.step), sum[r][v], load(to.x + i + v * LANES)));
    }
}

static void emit_mixed(const double_rows *dense, const float_rows *random,
                       const double_rows *weights, size_t reach, size_t n, const sink *to) {
    float_rows needed = *random;
    size_t next_block = round_up(random->count, 2) * random->pitch * sizeof(float);
    for (size_t top = 0, height; top < weights->count; top += height) {
        size_t left = weights->count - top;
        height = left >= MIX_ROWS ? MIX_ROWS : left >= 2 ? 2 : 1;
        needed.count = reach + top + height - 1 - dense->count;
        if (height == MIX_ROWS) mix_tile(MIX_ROWS, *dense, needed, *weights, top, next_block, n, *to);
        else if (height == 2) mix_tile(2, *dense, needed, *weights, top, next_block, n, *to);
        else mix_tile(1, *dense, needed, *weights, top, next_block, n, *to);
    }
}
