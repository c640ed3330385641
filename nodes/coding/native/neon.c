/* NEON: a table instruction looks up each nibble among 16 products. */
#include "kernel.h"

#if defined(__AARCH64EL__)
#include <arm_neon.h>
#include <string.h>

#define TARGET
#define INLINE static inline __attribute__((always_inline))

enum { VECTORS = 4, SOURCES_AT_ONCE = 1, MAP_SIZE = NIBBLE_MAP };
typedef uint8x16_t vec;
typedef struct {
    vec low, high;
} operand, map;

INLINE vec zero(void) { return vdupq_n_u8(0); }
INLINE vec xor2(vec a, vec b) { return veorq_u8(a, b); }
INLINE vec xor3(vec a, vec b, vec c) { return xor2(xor2(a, b), c); }
INLINE vec load(const uint8_t *from) { return vld1q_u8(from); }
INLINE void store(uint8_t *to, vec value) { vst1q_u8(to, value); }

INLINE vec load_part(const uint8_t *from, size_t size)
{
    uint8_t bytes[sizeof(vec)] = {0};
    memcpy(bytes, from, size);
    return load(bytes);
}

INLINE void store_part(uint8_t *to, vec value, size_t size)
{
    uint8_t bytes[sizeof(vec)];
    store(bytes, value);
    memcpy(to, bytes, size);
}

INLINE operand prepare(vec value)
{
    return (operand){vandq_u8(value, vdupq_n_u8(15)), vshrq_n_u8(value, 4)};
}

INLINE map load_map(const uint8_t *from) { return (map){load(from), load(from + 16)}; }

INLINE vec apply(map by, operand value)
{
    return xor2(vqtbl1q_u8(by.low, value.low), vqtbl1q_u8(by.high, value.high));
}

INLINE void split(vec *a, vec *b)
{
    uint8x16x2_t planes = vuzpq_u8(*a, *b);
    *a = planes.val[0];
    *b = planes.val[1];
}

INLINE void join(vec *a, vec *b)
{
    uint8x16x2_t lanes = vzipq_u8(*a, *b);
    *a = lanes.val[0];
    *b = lanes.val[1];
}

#include "tiles.h"

#include "eliminate.h"

static bool usable(void) { return true; }

const struct kernel neon_kernel = {"neon", MAP_SIZE, usable, multiply, eliminate};
#endif
