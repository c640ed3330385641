/* AVX2: a byte shuffle looks up each nibble in a table of 16 products. */
#include "kernel.h"

#if defined(__x86_64__)
#define TARGET __attribute__((target("avx2")))
#define INLINE TARGET static inline __attribute__((always_inline))

#include "vectors_avx2.h"

enum { VECTORS = 2, SOURCES_AT_ONCE = 1, MAP_SIZE = NIBBLE_MAP };
typedef struct {
    vec low, high;
} operand, map;

INLINE operand prepare(vec value)
{
    vec nibble = _mm256_set1_epi8(15);
    return (operand){_mm256_and_si256(value, nibble),
                     _mm256_and_si256(_mm256_srli_epi16(value, 4), nibble)};
}

INLINE map load_map(const uint8_t *from)
{
    const __m128i *halves = (const __m128i *)from;
    return (map){_mm256_broadcastsi128_si256(halves[0]), _mm256_broadcastsi128_si256(halves[1])};
}

INLINE vec apply(map by, operand value)
{
    return _mm256_xor_si256(_mm256_shuffle_epi8(by.low, value.low),
                            _mm256_shuffle_epi8(by.high, value.high));
}

#include "tiles.h"

#include "eliminate.h"

static bool usable(void) { return __builtin_cpu_supports("avx2"); }

const struct kernel avx2_kernel = {"avx2", MAP_SIZE, usable, multiply, eliminate};
#endif
