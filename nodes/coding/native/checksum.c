#include "checksum.h"

#include <string.h>

/* Remainders are bit-reversed throughout: the top bit stands for x^0. */
#define POLYNOMIAL 0xEDB88320u

checksum_method checksum;
static uint32_t slices[8][256];

static uint32_t shifted(uint32_t remainder, unsigned bits)
{
    while (bits--)
        remainder = remainder >> 1 ^ (remainder & 1 ? POLYNOMIAL : 0);
    return remainder;
}

static inline uint32_t advance(uint32_t crc, const uint8_t *data, size_t size)
{
    for (; size >= 8; data += 8, size -= 8) {
        uint32_t next = 0;
        for (unsigned i = 0; i < 8; i++)
            next ^= slices[7 - i][data[i] ^ (i < 4 ? crc >> 8 * i & 255 : 0)];
        crc = next;
    }
    while (size--)
        crc = crc >> 8 ^ slices[0][(crc ^ *data++) & 255];
    return crc;
}

static uint32_t by_tables(const uint8_t *data, size_t size) { return ~advance(~0u, data, size); }

#if defined(__x86_64__)
#include <immintrin.h>

#define PCLMUL __attribute__((target("pclmul")))
#define VPCLMUL __attribute__((target("pclmul,vpclmulqdq,avx512f,avx512bw")))

/* A block of 16 bytes times x^d is congruent to a sum of two carry-less products, so it can be
 * folded onto the block d bits later. These are the multipliers for distances in bytes. */
static __m128i over_16, over_64, over_128, onto_last[4];

/* Barrett's reduction needs the polynomial with its 33rd bit, and the quotient of x^64 by it. */
#define QUOTIENT 0x1F7011641
#define DIVISOR ((long long)POLYNOMIAL << 1 | 1)
static __m128i over_8;

static __m128i multipliers(unsigned bytes)
{
    return _mm_set_epi64x((long long)shifted(1u << 31, 8 * bytes - 32) << 1,
                          (long long)shifted(1u << 31, 8 * bytes + 32) << 1);
}

static inline __m128i block_at(const uint8_t *data)
{
    return _mm_loadu_si128((const __m128i_u *)data);
}

PCLMUL static inline __m128i fold(__m128i block, __m128i over, __m128i onto)
{
    return _mm_clmulepi64_si128(block, over, 0x00) ^ _mm_clmulepi64_si128(block, over, 0x11) ^ onto;
}

/* Of a last block, by way of 96 bits and 64. */
PCLMUL static inline uint32_t remainder_of(__m128i block)
{
    __m128i low = _mm_cvtsi32_si128(-1), barrett = _mm_set_epi64x(QUOTIENT, DIVISOR);
    block = _mm_clmulepi64_si128(block, over_16, 0x10) ^ _mm_srli_si128(block, 8);
    block = _mm_clmulepi64_si128(block & low, over_8, 0x00) ^ _mm_srli_si128(block, 4);
    __m128i quotient = _mm_clmulepi64_si128(block & low, barrett, 0x10);
    return _mm_cvtsi128_si64(block ^ _mm_clmulepi64_si128(quotient & low, barrett, 0x00)) >> 32;
}

PCLMUL static uint32_t by_pclmul(const uint8_t *data, size_t size)
{
    if (size < 64)
        return by_tables(data, size);
    __m128i blocks[4];
    for (unsigned i = 0; i < 4; i++)
        blocks[i] = block_at(data + 16 * i);
    blocks[0] ^= _mm_cvtsi32_si128(-1);
    for (data += 64, size -= 64; size >= 64; data += 64, size -= 64)
        for (unsigned i = 0; i < 4; i++)
            blocks[i] = fold(blocks[i], over_64, block_at(data + 16 * i));
    __m128i block = blocks[0];
    for (unsigned i = 1; i < 4; i++)
        block = fold(block, over_16, blocks[i]);
    for (; size >= 16; data += 16, size -= 16)
        block = fold(block, over_16, block_at(data));
    return ~advance(remainder_of(block), data, size);
}

VPCLMUL static inline __m512i fold_four(__m512i blocks, __m128i over, __m512i onto)
{
    __m512i each = _mm512_broadcast_i32x4(over);
    return _mm512_clmulepi64_epi128(blocks, each, 0x00) ^
           _mm512_clmulepi64_epi128(blocks, each, 0x11) ^ onto;
}

/* Leading zeros change no remainder. So the data is padded in front, and ends on a whole vector. */
VPCLMUL static uint32_t by_vpclmul(const uint8_t *data, size_t size)
{
    if (size < 128)
        return by_pclmul(data, size);
    const uint8_t *end = data + size;
    unsigned padding = -size % 64;
    __m512i even = _mm512_maskz_loadu_epi8(~0ull << padding, (void *)((uintptr_t)data - padding));
    __m512i odd = _mm512_loadu_si512(data += 64 - padding);
    even ^= _mm512_maskz_set1_epi8(15ull << padding, -1); /* the first four bytes are inverted */
    odd ^= _mm512_maskz_set1_epi8(padding > 60 ? 15 >> (64 - padding) : 0, -1);
    for (data += 64; end - data >= 128; data += 128) {
        even = fold_four(even, over_128, _mm512_loadu_si512(data));
        odd = fold_four(odd, over_128, _mm512_loadu_si512(data + 64));
    }
    __m512i all = fold_four(even, over_64, odd), by = _mm512_loadu_si512(onto_last);
    if (data < end)
        all = fold_four(all, over_64, _mm512_loadu_si512(data));
    __m512i folded = _mm512_clmulepi64_epi128(all, by, 0x00) ^ _mm512_clmulepi64_epi128(all, by, 0x11);
    return ~remainder_of(_mm512_castsi512_si128(folded) ^ _mm512_extracti32x4_epi32(folded, 1) ^
                         _mm512_extracti32x4_epi32(folded, 2) ^ _mm512_extracti32x4_epi32(all, 3));
}

#elif defined(__AARCH64EL__) &&                                                                    \
    (defined(__ARM_FEATURE_CRC32) || (defined(__linux__) && !defined(__clang__)))
#include <arm_acle.h>

#if defined(__ARM_FEATURE_CRC32)
#define ARM_CRC
#define HAS_ARM_CRC 1
#else
#include <sys/auxv.h>
#define ARM_CRC __attribute__((target("+crc")))
#define HAS_ARM_CRC (getauxval(AT_HWCAP) & HWCAP_CRC32)
#endif

ARM_CRC static uint32_t by_arm_crc(const uint8_t *data, size_t size)
{
    uint32_t crc = ~0u;
    for (; size >= 8; data += 8, size -= 8) {
        uint64_t word;
        memcpy(&word, data, sizeof word);
        crc = __crc32d(crc, word);
    }
    while (size--)
        crc = __crc32b(crc, *data++);
    return ~crc;
}
#endif

checksum_method usable_checksum(size_t index)
{
#if defined(__x86_64__)
    if (__builtin_cpu_supports("vpclmulqdq") && __builtin_cpu_supports("avx512bw") && index-- == 0)
        return by_vpclmul;
    if (__builtin_cpu_supports("pclmul") && index-- == 0)
        return by_pclmul;
#elif defined(ARM_CRC)
    if (HAS_ARM_CRC && index-- == 0)
        return by_arm_crc;
#endif
    return index == 0 ? by_tables : NULL;
}

void checksum_init(void)
{
    for (unsigned slice = 0; slice < 8; slice++)
        for (unsigned byte = 0; byte < 256; byte++)
            slices[slice][byte] = shifted(slice ? slices[slice - 1][byte] : byte, 8);
#if defined(__x86_64__)
    over_16 = multipliers(16);
    over_64 = multipliers(64);
    over_128 = multipliers(128);
    over_8 = _mm_set_epi64x(0, (long long)shifted(1u << 31, 64) << 1);
    for (unsigned block = 0; block < 3; block++)
        onto_last[block] = multipliers(48 - 16 * block);
#endif
    checksum = usable_checksum(0);
}
