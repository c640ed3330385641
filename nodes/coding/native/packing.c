#include "packing.h"

/* Moves the low `in_bits` of each input cell to the low `out_bits` of each output cell. A cell
 * is one byte or two. */
static inline void regroup(uint8_t *out, size_t out_cells, size_t out_cell, unsigned out_bits,
                           const uint8_t *in, size_t in_cells, size_t in_cell, unsigned in_bits)
{
    uint32_t pending = 0;
    unsigned count = 0;
    for (size_t o = 0, i = 0; o < out_cells; o++) {
        for (; count < out_bits; count += in_bits, i++)
            if (i < in_cells)
                pending |= (lane_at(in, i, in_cell) & ((1u << in_bits) - 1)) << count;
        unsigned value = pending & ((1u << out_bits) - 1);
        out[o * out_cell] = value;
        if (out_cell == 2)
            out[2 * o + 1] = value >> 8;
        pending >>= out_bits;
        count -= out_bits;
    }
}

/* Moves the lowest `bits` of each part of a word from parts of `from` bits to parts of `to`. */
static inline uint64_t respace(uint64_t word, unsigned parts, unsigned bits, unsigned from,
                               unsigned to)
{
    uint64_t result = 0;
    for (unsigned part = 0; part < parts; part++)
        result |= (word >> part * from & ((1u << bits) - 1)) << part * to;
    return result;
}

/* Eight elements pack into exactly `bits` bytes. They go a word of lanes at a time, for as long as
 * whole words can be touched on the packed side; `regroup` does the rest. */
static inline size_t whole_groups(size_t lane, unsigned bits, size_t lanes, size_t packed)
{
    return packed < 8 * lane ? 0 : smaller(lanes / 8, (packed - 8 * lane) / bits);
}

static inline void pack_row(size_t lane, unsigned bits, uint8_t *out, size_t size,
                            const uint8_t *in, size_t count)
{
    size_t groups = whole_groups(lane, bits, count, size);
    for (size_t group = 0; group < groups; group++, in += 8 * lane, out += bits) {
        uint64_t first = respace(load_word(in), 8 / lane, bits, 8 * lane, bits);
        store_word(out, first);
        if (lane == 2) {
            /* With an odd number of bits, the two halves share a byte. */
            uint64_t second = respace(load_word(in + 8), 4, bits, 16, bits);
            store_word(out + bits / 2, bits % 2 ? second << 4 | first >> (4 * bits - 4) : second);
        }
    }
    regroup(out, size - groups * bits, 1, 8, in, count - groups * 8, lane, bits);
}

static inline void unpack_row(size_t lane, unsigned bits, uint8_t *out, size_t count,
                              const uint8_t *in, size_t size)
{
    size_t groups = whole_groups(lane, bits, count, size);
    for (size_t group = 0; group < groups; group++, in += bits, out += 8 * lane) {
        store_word(out, respace(load_word(in), 8 / lane, bits, bits, 8 * lane));
        if (lane == 2) {
            uint64_t second = load_word(in + bits / 2) >> bits % 2 * 4;
            store_word(out + 8, respace(second, 4, bits, bits, 16));
        }
    }
    regroup(out, count - groups * 8, lane, bits, in, size - groups * bits, 1, 8);
}

void pack_rows(const struct field *field, struct rows packed, struct rows lanes)
{
    for (size_t r = 0; r < packed.count; r++) {
        uint8_t *out = row_at(packed, r), *in = row_at(lanes, r);
        if (field->lane == 1)
            pack_row(1, field->bits, out, packed.width, in, lanes.width);
        else
            pack_row(2, field->bits, out, packed.width, in, lanes.width / 2);
    }
}

void unpack_rows(const struct field *field, struct rows lanes, struct rows packed)
{
    for (size_t r = 0; r < lanes.count; r++) {
        uint8_t *out = row_at(lanes, r), *in = row_at(packed, r);
        if (field->lane == 1)
            unpack_row(1, field->bits, out, lanes.width, in, packed.width);
        else
            unpack_row(2, field->bits, out, lanes.width / 2, in, packed.width);
    }
}
