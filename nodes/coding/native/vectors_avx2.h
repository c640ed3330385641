/* The 32-byte vectors that two kernels share. */
#include <immintrin.h>
#include <string.h>

typedef __m256i vec;

INLINE vec zero(void) { return _mm256_setzero_si256(); }
INLINE vec load(const uint8_t *from) { return _mm256_loadu_si256((const __m256i_u *)from); }
INLINE void store(uint8_t *to, vec value) { _mm256_storeu_si256((__m256i_u *)to, value); }

/* The asm keeps sums in the order written, as regrouped they overflow the 16 registers. It also
 * adds in place, where GCC would add into a spare register and move the sum back. */
INLINE vec xor2(vec a, vec b)
{
    __asm__ volatile("vpxor %1, %0, %0" : "+x"(a) : "x"(b));
    return a;
}

INLINE vec xor3(vec a, vec b, vec c) { return xor2(xor2(a, b), c); }

INLINE vec load_part(const uint8_t *from, size_t size)
{
    if (size % 4 == 0) {
        vec words = _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28);
        vec mask = _mm256_cmpgt_epi32(_mm256_set1_epi32((int)size), words);
        return _mm256_maskload_epi32((const void *)from, mask);
    }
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

INLINE void split(vec *a, vec *b)
{
    vec order = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15));
    vec first = _mm256_shuffle_epi8(*a, order), second = _mm256_shuffle_epi8(*b, order);
    *a = _mm256_unpacklo_epi64(first, second);
    *b = _mm256_unpackhi_epi64(first, second);
}

INLINE void join(vec *a, vec *b)
{
    vec low = *a, high = *b;
    *a = _mm256_unpacklo_epi8(low, high);
    *b = _mm256_unpackhi_epi8(low, high);
}
