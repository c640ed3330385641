/* GFNI on 64-byte vectors: one instruction applies a bit matrix to every byte. */
#include "kernel.h"

#if defined(__x86_64__)
#include <immintrin.h>
#include <string.h>

#define TARGET __attribute__((target("gfni,avx512f,avx512bw,bmi2")))
#define INLINE TARGET static inline __attribute__((always_inline))

enum { VECTORS = 4, SOURCES_AT_ONCE = 2, MAP_SIZE = MATRIX_MAP };
typedef __m512i vec, operand, map;

INLINE vec zero(void) { return _mm512_setzero_si512(); }
INLINE vec xor2(vec a, vec b) { return _mm512_xor_si512(a, b); }
INLINE vec xor3(vec a, vec b, vec c) { return _mm512_ternarylogic_epi64(a, b, c, 0x96); }
INLINE vec load(const uint8_t *from) { return _mm512_loadu_si512(from); }
INLINE void store(uint8_t *to, vec value) { _mm512_storeu_si512(to, value); }

INLINE vec load_part(const uint8_t *from, size_t size)
{
    return _mm512_maskz_loadu_epi8(_bzhi_u64(~0ull, size), from);
}

INLINE void store_part(uint8_t *to, vec value, size_t size)
{
    _mm512_mask_storeu_epi8(to, _bzhi_u64(~0ull, size), value);
}

/* The empty asm holds a value in a register, where the compiler would load it for each use. */
INLINE operand prepare(vec value)
{
    __asm__("" : "+v"(value));
    return value;
}

INLINE map load_map(const uint8_t *from)
{
    long long matrix;
    memcpy(&matrix, from, sizeof matrix);
    return prepare(_mm512_set1_epi64(matrix));
}

INLINE vec apply(map by, operand value) { return _mm512_gf2p8affine_epi64_epi8(value, by, 0); }

INLINE void split(vec *a, vec *b)
{
    vec order =
        _mm512_broadcast_i32x4(_mm_setr_epi8(0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15));
    vec first = _mm512_shuffle_epi8(*a, order), second = _mm512_shuffle_epi8(*b, order);
    *a = _mm512_unpacklo_epi64(first, second);
    *b = _mm512_unpackhi_epi64(first, second);
}

INLINE void join(vec *a, vec *b)
{
    vec low = *a, high = *b;
    *a = _mm512_unpacklo_epi8(low, high);
    *b = _mm512_unpackhi_epi8(low, high);
}

#include "tiles.h"

#include "eliminate.h"

static bool usable(void)
{
    return __builtin_cpu_supports("gfni") && __builtin_cpu_supports("avx512bw") &&
           __builtin_cpu_supports("bmi2");
}

const struct kernel gfni_avx512_kernel = {"gfni-avx512", MAP_SIZE, usable, multiply, eliminate};
#endif
