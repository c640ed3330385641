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

void pack_rows(const struct field *field, struct rows packed, struct rows lanes)
{
    for (size_t r = 0; r < packed.count; r++)
        regroup(row_at(packed, r), packed.width, 1, 8, row_at(lanes, r), lanes.width / field->lane,
                field->lane, field->bits);
}

void unpack_rows(const struct field *field, struct rows lanes, struct rows packed)
{
    for (size_t r = 0; r < lanes.count; r++)
        regroup(row_at(lanes, r), lanes.width / field->lane, field->lane, field->bits,
                row_at(packed, r), packed.width, 1, 8);
}
