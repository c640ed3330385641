/* `eliminate` for every vector kernel, on the operations that tiles.h lists. */

/* out (^)= factor * source, over a whole number of vectors. */
INLINE void scale_row(const uint8_t *table, size_t lane, uint8_t *out, unsigned factor,
                      const uint8_t *source, size_t width, bool accumulate)
{
    if (lane == 1) {
        map by = load_map(table + factor * (size_t)MAP_SIZE);
        for (size_t at = 0; at < width; at += WIDTH)
            put(out + at, apply(by, prepare(load(source + at))), accumulate, 0, false, 0);
        return;
    }
    _Alignas(64) uint8_t maps[WIDE_MAP];
    compose(maps, table, factor);
    for (size_t at = 0; at < width; at += 2 * WIDTH) {
        operand planes[2];
        vec sums[2] = {zero(), zero()};
        prepare_planes(planes, load(source + at), load(source + at + WIDTH));
        add_planes(sums, maps, planes, 2);
        join(&sums[0], &sums[1]);
        put(out + at, sums[0], accumulate, 0, false, 0);
        put(out + at, sums[1], accumulate, 1, false, 0);
    }
}

INLINE void eliminate_in(const uint8_t *table, size_t lane, struct rows rows, size_t width,
                         size_t pivot, size_t column, unsigned scale)
{
    uint8_t *source = row_at(rows, pivot);
    scale_row(table, lane, source, scale, source, width, false);
    /* The next pivot row goes first, as the next step waits for it. */
    for (size_t r = pivot + 1; r < rows.count; r++)
        scale_row(table, lane, row_at(rows, r), lane_at(row_at(rows, r), column, lane), source,
                  width, true);
    for (size_t r = 0; r < pivot; r++)
        scale_row(table, lane, row_at(rows, r), lane_at(row_at(rows, r), column, lane), source,
                  width, true);
}

TARGET static void eliminate(const struct field *field, struct rows rows, size_t pivot,
                             size_t column, unsigned scale)
{
    if (field->lane == 2)
        eliminate_in(field->maps, 2, rows, rows.width, pivot, column, scale);
    else if (rows.width == VECTOR_SIZE) /* the usual width, worth a loop of its own */
        eliminate_in(field->maps, 1, rows, VECTOR_SIZE, pivot, column, scale);
    else
        eliminate_in(field->maps, 1, rows, rows.width, pivot, column, scale);
}
