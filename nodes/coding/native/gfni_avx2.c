/* GFNI on 32-byte vectors, for CPUs that have it without AVX-512. */
#include "kernel.h"

#if defined(__x86_64__)
#define TARGET __attribute__((target("gfni,avx2")))
#define INLINE TARGET static inline __attribute__((always_inline))

#include "vectors_avx2.h"

enum { VECTORS = 2, SOURCES_AT_ONCE = 1, MAP_SIZE = MATRIX_MAP };
typedef vec operand, map;

INLINE operand prepare(vec value) { return value; }

INLINE map load_map(const uint8_t *from)
{
    long long matrix;
    memcpy(&matrix, from, sizeof matrix);
    return _mm256_set1_epi64x(matrix);
}

INLINE vec apply(map by, operand value) { return _mm256_gf2p8affine_epi64_epi8(value, by, 0); }

#include "tiles.h"

#include "eliminate.h"

static bool usable(void)
{
    return __builtin_cpu_supports("gfni") && __builtin_cpu_supports("avx2");
}

const struct kernel gfni_avx2_kernel = {"gfni-avx2", MAP_SIZE, usable, multiply, eliminate};
#endif
