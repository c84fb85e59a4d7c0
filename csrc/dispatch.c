/* Which instruction sets this machine runs. */
#include "variant.h"

const pgz_variant *pgz_variant_at(size_t index) {
    const pgz_variant *usable[3];
    size_t count = 0;
#ifdef __x86_64__
    /* These also ask whether the operating system saves the wide registers. */
    bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                __builtin_cpu_supports("bmi2");
    if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw"))
        usable[count++] = &pgz_avx512;
    if (avx2) usable[count++] = &pgz_avx2;
#endif
    usable[count++] = &pgz_portable;
    return index < count ? usable[index] : NULL;
}

const char *pgz_variant_name(const pgz_variant *variant) { return variant->name; }

uint64_t pgz_mixed_sum(const pgz_variant *variant, const void *data, size_t count) {
    return variant->mixed_sum(data, count);
}

/* Streaming spares the read of each line that is written. On AMD's processors that was measured to
 * pay even for one core. */
bool pgz_streams(void) {
#ifdef __x86_64__
    return __builtin_cpu_is("amd");
#else
    return false;
#endif
}
