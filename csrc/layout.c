/* How a basis shares out the storage that the caller gives it. */
#include "basis.h"

/* AddressSanitizer sees the storage as one block, so it is told of a gap after each array. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
enum { GAP = 64 };
#else
#define ASAN_POISON_MEMORY_REGION(at, bytes) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(at, bytes) ((void)0)
enum { GAP = 0 };
#endif

/* With no `start` it only counts bytes. */
typedef struct { char *start; size_t used; } arena;

static void *take(arena *from, size_t bytes) {
    size_t offset = from->used;
    from->used += round_up(bytes, 64) + GAP;
    if (!from->start) return NULL;
    ASAN_POISON_MEMORY_REGION(from->start + offset, from->used - offset);
    ASAN_UNPOISON_MEMORY_REGION(from->start + offset, bytes);
    return from->start + offset;
}

static void share_out(basis *b, arena *from, int kind, size_t d, size_t q, size_t prior_count) {
    size_t k = min_size(prior_count, d), size = min_size(k + q, d), padded = round_up(d, STRIP);
    q = min_size(q, d);
    *b = (basis){.kind = kind, .d = d};
    take(from, sizeof *b);
    b->kept = take(from, k * sizeof(size_t));

    /* Pitches get one more cache line, or rows of 2^n bytes would compete for one cache set. */
    b->dense.pitch = padded + 8;
    b->dense.at = take(from, (kind == PGZ_EXPLICIT ? size : k) * b->dense.pitch * sizeof(double));
    if (kind == PGZ_EXPLICIT) {
        b->gaussian.pitch = padded;
        b->gaussian.at = take(from, 2 * padded * sizeof(float));
        return;
    }
    if (kind == PGZ_SPHERE) {
        size_t blocks = (d + BLOCK - 1) / BLOCK;
        b->gaussian.pitch = min_size(padded, BLOCK) + 16;
        b->gaussian.at = take(from, blocks * round_up(q, 2) * b->gaussian.pitch * sizeof(float));
    } else {
        b->bits.pitch = round_up((d + 63) / 64, 8) | 8;
        b->bits.at = take(from, q * b->bits.pitch * sizeof(uint64_t));
    }
    b->inverse.pitch = round_up(size, 8);
    b->inverse.at = take(from, size * b->inverse.pitch * sizeof(double));
    b->grams = take(from, (part_count(d) * size + 1) * b->inverse.pitch * sizeof(double));
}

size_t pgz_storage(int kind, size_t d, size_t q, size_t prior_count) {
    /* Far more than any machine has, and the exact count might overflow. */
    if (((double)d + 1024) * ((double)q + (double)prior_count + 2) > (double)SIZE_MAX / 512)
        return SIZE_MAX / 2;
    basis unused;
    arena count = {NULL, 0};
    share_out(&unused, &count, kind, d, q, prior_count);
    return count.used + 63;
}

basis *pgz_lay_out(void *storage, int kind, size_t d, size_t q, size_t prior_count) {
    basis *b = basis_in(storage);
    ASAN_UNPOISON_MEMORY_REGION(b, sizeof *b);
    share_out(b, &(arena){(char *)b, 0}, kind, d, q, prior_count);
    return b;
}

size_t pgz_kept(const void *storage, size_t row) { return basis_in(storage)->kept[row]; }
