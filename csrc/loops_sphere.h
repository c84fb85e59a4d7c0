/* Loops over Gaussian rows. They are stored as floats, and all arithmetic on them is in doubles. */

#define EACH_IN_TILE(index) UNROLLED (size_t index = 0; index < GRAM_TILE; index++)

/* A tile's rows. Past the last row it repeats that one, and the sums are thrown away. */
INLINE void tile_rows(const float_rows *random, size_t first, const float *rows[GRAM_TILE]) {
    EACH_IN_TILE(r) rows[r] = random->at + min_size(first + r, random->count - 1) * random->pitch;
}

/* Add the products of a tile's rows, from `top` on, with each other to `gram` and with `prior` to
 * `with_prior`. The rows are left in `wide`, because widening costs as much as two products. */
INLINE void diagonal_tile(const double *prior, const float_rows *random, size_t top, size_t n,
                          double_rows wide, double *with_prior, double_rows gram) {
    const float *rows[GRAM_TILE];
    tile_rows(random, top, rows);
    doubles sum[GRAM_TILE][GRAM_TILE] = {0}, prior_sum[GRAM_TILE] = {0};
    for (size_t i = 0; i < n; i += LANES) {
        doubles row[GRAM_TILE], entries = load(prior + i);
        EACH_IN_TILE(c) {
            row[c] = widen(rows[c] + i);
            store(wide.at + c * wide.pitch + i, row[c]);
            prior_sum[c] = multiply_add(entries, row[c], prior_sum[c]);
            EACH_IN_TILE(r) if (r <= c) sum[r][c] = multiply_add(row[r], row[c], sum[r][c]);
        }
    }
    EACH_IN_TILE(c) if (top + c < random->count) {
        if (with_prior) with_prior[top + c] += total(prior_sum[c]);
        EACH_IN_TILE(r) if (r <= c) gram.at[(top + r) * gram.pitch + top + c] += total(sum[r][c]);
    }
}

/* Add the products of up to GRAM_TILE `wide` rows with the random rows from `left` on to `gram`. */
static void add_products(double_rows wide, const float_rows *random, size_t left, size_t n,
                         double *gram, size_t pitch) {
    const double *rows[GRAM_TILE];
    EACH_IN_TILE(r) rows[r] = wide.at + min_size(r, wide.count - 1) * wide.pitch;
    for (; left < random->count; left += GRAM_TILE) {
        const float *columns[GRAM_TILE];
        tile_rows(random, left, columns);
        doubles sum[GRAM_TILE][GRAM_TILE] = {0};
        for (size_t i = 0; i < n; i += LANES) {
            doubles row[GRAM_TILE];
            EACH_IN_TILE(r) row[r] = load(rows[r] + i);
            EACH_IN_TILE(c) {
                doubles column = widen(columns[c] + i);
                EACH_IN_TILE(r) sum[r][c] = multiply_add(row[r], column, sum[r][c]);
            }
        }
        EACH_IN_TILE(r) EACH_IN_TILE(c)
            if (r < wide.count && left + c < random->count)
                gram[r * pitch + left + c] += total(sum[r][c]);
    }
}

static void float_gram(const double_rows *priors, const float_rows *random, size_t n,
                       const double_rows *gram) {
    static const double no_prior[BLOCK];
    _Alignas(64) double room[GRAM_TILE * (BLOCK + 8)];
    size_t k = priors->count, pitch = gram->pitch;
    double_rows wide = {room, BLOCK + 8, GRAM_TILE}, corner = {gram->at + k * pitch + k, pitch, 0};
    /* The first prior goes along with the tiles on the diagonal, which have sums to spare. */
    for (size_t top = 0; top < random->count; top += GRAM_TILE) {
        diagonal_tile(k ? priors->at : no_prior, random, top, n, wide, k ? gram->at + k : NULL, corner);
        add_products(wide, random, top + GRAM_TILE, n, corner.at + top * pitch, pitch);
    }
    for (size_t p = 1; p < k; p += GRAM_TILE) {
        double_rows some = {priors->at + p * priors->pitch, priors->pitch, k - p};
        add_products(some, random, 0, n, gram->at + p * pitch + k, pitch);
    }
}

/* A tile of mixtures is `height` rows of `width` vectors. A low one is wider, to have enough sums. */
enum { MIX_ROWS = 5, WIDEST = 4 };
#define EACH_VECTOR UNROLLED (size_t v = 0; v < width; v++)

/* Add a stored row to the tile's rows from `first` on. */
INLINE void accumulate(size_t first, size_t height, size_t width, doubles sum[MIX_ROWS][WIDEST],
                       const doubles row[WIDEST], const double *weight, size_t pitch) {
    UNROLLED (size_t r = 0; r < height; r++)
        if (r >= first)
            EACH_VECTOR sum[r][v] = multiply_add(splat(weight[r * pitch]), row[v], sum[r][v]);
}

/* Memory is fastest when it is asked for in order and at an even pace, here in bytes. */
typedef struct { const void *base; size_t offset, pace; } fetcher;

INLINE void widen_row(size_t width, const float *entries, doubles row[WIDEST], fetcher *ahead) {
    EACH_VECTOR {
        if (v * LANES % 16 == 0) will_read(ahead->base, ahead->offset + v * LANES * sizeof(float));
        row[v] = widen(entries + v * LANES);
    }
    ahead->offset += ahead->pace;
}

/* The tile's first row is made of `random.count` random rows, and each next row of one more. Every
 * entry is summed in the order of the stored rows, so a row has the same bits in any tile.
 * Meanwhile it fetches `bytes` that lie `offset` bytes after `random.at`. */
INLINE void mix_tile(int format, size_t height, size_t width, double_rows dense, float_rows random,
                     double_rows weights, size_t offset, size_t bytes, size_t n, sink to) {
    size_t reads = BLOCK / (width * LANES) * (random.count + height - 1);
    fetcher ahead = {random.at, offset, reads ? bytes / reads : 0};
    for (size_t i = 0; i < n; i += width * LANES) {
        doubles sum[MIX_ROWS][WIDEST] = {0}, row[WIDEST];
        const double *weight = weights.at;
        size_t entry = i;
        for (size_t j = 0; j < dense.count; j++) {
            EACH_VECTOR row[v] = load(dense.at + j * dense.pitch + i + v * LANES);
            accumulate(0, height, width, sum, row, weight++, weights.pitch);
        }
        for (size_t j = 0; j < random.count; j++, entry += random.pitch) {
            widen_row(width, random.at + entry, row, &ahead);
            accumulate(0, height, width, sum, row, weight++, weights.pitch);
        }
        UNROLLED (size_t r = 1; r < height; r++, entry += random.pitch) {
            widen_row(width, random.at + entry, row, &ahead);
            accumulate(r, height, width, sum, row, weight++, weights.pitch);
        }
        UNROLLED (size_t r = 0; r < height; r++)
            EACH_VECTOR store_as(format, to.out, r * to.pitch + i, v,
                                 multiply_add(splat(to.step), sum[r][v], load(to.x + i + v * LANES)));
    }
}

INLINE void mix_rows(int format, double_rows dense, float_rows random, double_rows weights,
                     size_t reach, size_t n, sink to) {
    size_t row_bytes = random.pitch * sizeof(float), next_block = round_up(random.count, 2) * row_bytes;
    for (size_t top = 0, height, fetched = 0; top < weights.count; top += height) {
        size_t left = weights.count - top;
        height = left >= MIX_ROWS ? MIX_ROWS : left >= 2 ? 2 : 1;
        random.count = reach + top - dense.count;
        double_rows own = {weights.at + top * weights.pitch, weights.pitch, height};
        sink rows = {to.x, to.step, entry_at(&to, top, 0), to.pitch, format};
        /* Each tile fetches, from the next block, the rows that it is the first to need. */
        size_t offset = next_block + fetched, bytes = (random.count + height - 1) * row_bytes - fetched;
        fetched += bytes;
        if (height == MIX_ROWS)
            mix_tile(format, MIX_ROWS, MIX_VECTORS, dense, random, own, offset, bytes, n, rows);
        else if (height == 2) mix_tile(format, 2, WIDEST, dense, random, own, offset, bytes, n, rows);
        else mix_tile(format, 1, WIDEST, dense, random, own, offset, bytes, n, rows);
    }
}

static void emit_mixed(const double_rows *dense, const float_rows *random,
                       const double_rows *weights, size_t reach, size_t n, const sink *to) {
    if (to->format == FLOATS) mix_rows(FLOATS, *dense, *random, *weights, reach, n, *to);
    else mix_rows(DOUBLES, *dense, *random, *weights, reach, n, *to);
}
