/* Plain C: a table of 256 products for each factor, made from its nibble map. */
#include <string.h>

#include "kernel.h"

static void expand(uint8_t *restrict table, const uint8_t *restrict map)
{
    for (unsigned high = 0; high < 16; high++)
        for (unsigned low = 0; low < 16; low++)
            table[16 * high + low] = map[low] ^ map[16 + high];
}

/* out ^= factor * source. The two may be the same row. */
static void add_multiple(const struct field *field, uint8_t *out, unsigned factor,
                         const uint8_t *source, size_t length)
{
    uint8_t tables[4][256];
    if (factor == 0)
        return;
    if (field->lane == 1) {
        expand(tables[0], field->maps + factor * NIBBLE_MAP);
        size_t i = 0;
        for (; i + 8 <= length; i += 8) {
            uint64_t products = 0;
            for (unsigned byte = 0; byte < 8; byte++)
                products |= (uint64_t)tables[0][source[i + byte]] << 8 * byte;
            store_word(out + i, load_word(out + i) ^ products);
        }
        for (; i < length; i++)
            out[i] ^= tables[0][source[i]];
        return;
    }
    uint8_t maps[4 * NIBBLE_MAP];
    for (size_t i = 0; i < sizeof maps; i++)
        maps[i] = field->maps[(factor & 255) * sizeof maps + i] ^
                  field->maps[(256 + (factor >> 8)) * sizeof maps + i];
    for (size_t part = 0; part < 4; part++)
        expand(tables[part], maps + part * NIBBLE_MAP);
    for (size_t i = 0; i < length; i += 2) {
        uint8_t low = source[i], high = source[i + 1];
        out[i] ^= tables[0][low] ^ tables[1][high];
        out[i + 1] ^= tables[2][low] ^ tables[3][high];
    }
}

static void multiply(const struct field *field, const struct product *p)
{
    for (size_t r = 0; r < p->rows; r++) {
        const uint8_t *factors = p->factors[r];
        if (!p->accumulate)
            memset(p->out[r], 0, p->length);
        for (size_t s = 0; s < p->count; s++)
            add_multiple(field, p->out[r], lane_at(factors, s, field->lane), p->sources[s],
                         p->length);
    }
}

static void eliminate(const struct field *field, struct rows rows, size_t pivot, size_t column,
                      unsigned scale)
{
    uint8_t *source = row_at(rows, pivot);
    add_multiple(field, source, scale ^ 1, source, rows.width); /* x + (scale + 1)x = scale x */
    for (size_t r = 0; r < rows.count; r++) {
        uint8_t *row = row_at(rows, r);
        if (r != pivot)
            add_multiple(field, row, lane_at(row, column, field->lane), source, rows.width);
    }
}

static bool usable(void) { return true; }

const struct kernel portable_kernel = {"portable", NIBBLE_MAP, usable, multiply, eliminate};
