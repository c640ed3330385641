/* A field GF(2^bits), with its tables in the form that one kernel wants. */
#ifndef LAYERCAST_FIELD_H
#define LAYERCAST_FIELD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct kernel;

/* Multiplying by a factor is linear over GF(2), so it is stored as a map from bytes to bytes: an
 * 8x8 bit matrix for GFNI, or the images of the 16 low and 16 high nibbles for shuffles. */
enum { MATRIX_MAP = 8, NIBBLE_MAP = 32 };

struct field {
    const struct kernel *kernel;
    unsigned bits;
    size_t lane; /* bytes of one element: 1, or 2 with the low byte first */
    /* In 8-bit lanes, one map for each factor. In 16-bit lanes a factor has four (low to low, high
     * to low, low to high, high to high), the XOR of entries [low byte] and [256 + high byte]. */
    uint8_t *maps;
    uint16_t *inverses; /* for every value of a lane */
};

/* Rows of bytes at any stride and alignment. */
struct rows {
    uint8_t *data;
    ptrdiff_t stride;
    size_t count, width;
};

/* The polynomial must be irreducible. False means that memory ran out. */
bool field_init(struct field *field, const struct kernel *kernel, unsigned bits, unsigned modulus);
void field_free(struct field *field);

/* Whether sources are likely to be in the cache. In a run, a generation has left it by the time
 * that it is mixed. */
enum warmth { WARM, COLD };

/* out = factors x sources, with a source for each lane of a row of factors. */
void field_multiply(const struct field *field, struct rows out, struct rows factors,
                    const uint8_t *const *sources, enum warmth warmth);

static inline uint8_t *row_at(struct rows rows, size_t index)
{
    return rows.data + (ptrdiff_t)index * rows.stride;
}

static inline unsigned lane_at(const uint8_t *row, size_t index, size_t lane)
{
    return lane == 1 ? row[index] : row[2 * index] | (unsigned)row[2 * index + 1] << 8;
}

/* Eight bytes as a number, low byte first. */
static inline uint64_t load_word(const uint8_t *from)
{
    uint64_t word;
    memcpy(&word, from, sizeof word);
    return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? __builtin_bswap64(word) : word;
}

static inline void store_word(uint8_t *to, uint64_t word)
{
    word = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? __builtin_bswap64(word) : word;
    memcpy(to, &word, sizeof word);
}

/* The place of the first byte from `at` on that is not zero, or `size` if there is none. */
static inline size_t skip_zeros(const uint8_t *bytes, size_t at, size_t size)
{
    for (; at + 32 <= size; at += 32) {
        const uint8_t *next = bytes + at;
        if (load_word(next) | load_word(next + 8) | load_word(next + 16) | load_word(next + 24))
            break;
    }
    for (; at + 8 <= size; at += 8) {
        uint64_t word = load_word(bytes + at);
        if (word)
            return at + __builtin_ctzll(word) / 8;
    }
    while (at < size && !bytes[at])
        at++;
    return at;
}

/* A cold page's address is looked up in tables that are as cold. If one row in so many is fetched
 * beforehand, all those look-ups go on together. */
static inline size_t rows_in_a_page(size_t stride) { return stride < 4096 ? 4096 / stride : 1; }

static inline size_t smaller(size_t a, size_t b) { return a < b ? a : b; }
static inline size_t round_up(size_t size, size_t unit) { return (size + unit - 1) / unit * unit; }

#endif
