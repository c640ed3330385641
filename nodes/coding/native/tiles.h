/* The body of every vector kernel: `multiply` and `eliminate`, blocked in registers.
 *
 * The file that includes this one supplies, for its instruction set:
 *   TARGET, INLINE        function attributes
 *   VECTORS               the width of a tile, 2 or 4; its height is TILE_ROWS
 *   SOURCES_AT_ONCE       2 where a three-way XOR is one instruction, or else 1
 *   MAP_SIZE              see field.h
 *   vec                   with zero, xor2, xor3, load, store, load_part and store_part
 *   operand, map          with prepare(vec), load_map(bytes) and apply(map, operand)
 *   split, join           between two vectors of 16-bit lanes and their low and high bytes
 */
#include <string.h>

#define UNROLLED _Pragma("GCC unroll 4")

enum {
    WIDTH = sizeof(vec),
    TILE_ROWS = 4,
    WIDE_MAP = 4 * MAP_SIZE,
    WIDE_SOURCES = 1024 / MAP_SIZE, /* as many as keep the maps of a tile within 16 KiB */
};

/* Some rows of a product, and the sources outside which all their factors are zero. */
struct band {
    size_t row, rows, first, last;
};

typedef vec tile[TILE_ROWS][VECTORS];

INLINE const uint8_t *factors_of(const struct product *p, size_t row)
{
    return p->factors + (ptrdiff_t)row * p->factor_stride;
}

/* Whether the band's factors are all zero in `size` bytes, at most 8, from byte `at`. */
INLINE bool blank(const struct product *p, struct band band, size_t at, size_t size)
{
    uint64_t any = 0;
    for (size_t r = 0; r < band.rows; r++) {
        uint64_t word = 0;
        memcpy(&word, factors_of(p, band.row + r) + at, size);
        any |= word;
    }
    return !any;
}

INLINE struct band band_at(const struct product *p, size_t row, size_t lane)
{
    struct band band = {row, p->rows - row >= TILE_ROWS ? TILE_ROWS : 1, 0, p->count};
    size_t step = 8 / lane;
    while (band.last >= step && blank(p, band, (band.last - step) * lane, 8))
        band.last -= step;
    while (band.first + step <= band.last && blank(p, band, band.first * lane, 8))
        band.first += step;
    return band;
}

/* Vector v of a stretch that has only `size` bytes if it is `ragged`. */
INLINE vec fetch(const uint8_t *from, size_t v, bool ragged, size_t size)
{
    if (!ragged)
        return load(from + v * WIDTH);
    return size > v * WIDTH ? load_part(from + v * WIDTH, smaller(size - v * WIDTH, WIDTH)) : zero();
}

INLINE void put(uint8_t *to, vec value, bool accumulate, size_t v, bool ragged, size_t size)
{
    if (accumulate)
        value = xor2(value, fetch(to, v, ragged, size));
    if (!ragged)
        store(to + v * WIDTH, value);
    else if (size > v * WIDTH)
        store_part(to + v * WIDTH, value, smaller(size - v * WIDTH, WIDTH));
}

INLINE void clear(tile sums)
{
    UNROLLED for (size_t r = 0; r < TILE_ROWS; r++)
        UNROLLED for (size_t v = 0; v < VECTORS; v++)
            sums[r][v] = zero();
}

/* 8-bit lanes. `rows`, `vectors` and `ragged` are constants at each call, so that the loops over
 * them unroll and the tile stays in registers. */
INLINE void narrow_tile(const uint8_t *maps, const struct product *p, const struct band *band,
                        size_t at, size_t rows, size_t vectors, bool ragged)
{
    const uint8_t *const *sources = p->sources;
    const uint8_t *factors[TILE_ROWS];
    size_t size = p->length - at, s = band->first, last = band->last;
    tile sums;
    clear(sums);
    UNROLLED for (size_t r = 0; r < rows; r++)
        factors[r] = factors_of(p, band->row + r);

    for (; SOURCES_AT_ONCE == 2 && s + 1 < last; s += 2) {
        operand a[VECTORS], b[VECTORS];
        UNROLLED for (size_t v = 0; v < vectors; v++) {
            a[v] = prepare(fetch(sources[s] + at, v, ragged, size));
            b[v] = prepare(fetch(sources[s + 1] + at, v, ragged, size));
        }
        UNROLLED for (size_t r = 0; r < rows; r++) {
            map by_a = load_map(maps + factors[r][s] * (size_t)MAP_SIZE);
            map by_b = load_map(maps + factors[r][s + 1] * (size_t)MAP_SIZE);
            UNROLLED for (size_t v = 0; v < vectors; v++)
                sums[r][v] = xor3(sums[r][v], apply(by_a, a[v]), apply(by_b, b[v]));
        }
    }
    for (; s < last; s++) {
        operand a[VECTORS];
        UNROLLED for (size_t v = 0; v < vectors; v++)
            a[v] = prepare(fetch(sources[s] + at, v, ragged, size));
        UNROLLED for (size_t r = 0; r < rows; r++) {
            map by_a = load_map(maps + factors[r][s] * (size_t)MAP_SIZE);
            UNROLLED for (size_t v = 0; v < vectors; v++)
                sums[r][v] = xor2(sums[r][v], apply(by_a, a[v]));
        }
    }

    bool accumulate = p->accumulate;
    UNROLLED for (size_t r = 0; r < rows; r++) {
        uint8_t *out = p->out[band->row + r] + at;
        UNROLLED for (size_t v = 0; v < vectors; v++)
            put(out, sums[r][v], accumulate, v, ragged, size);
    }
}

/* One stretch of every row, so that the sources' part of it stays in the first-level cache. */
INLINE void narrow_strip(const uint8_t *maps, const struct product *p, const struct band *bands,
                         size_t count, size_t at, size_t vectors, bool ragged)
{
    for (const struct band *band = bands; band < bands + count; band++) {
        if (band->rows == TILE_ROWS)
            narrow_tile(maps, p, band, at, TILE_ROWS, vectors, ragged);
        else
            narrow_tile(maps, p, band, at, 1, vectors, ragged);
    }
}

TARGET static void narrow_multiply(const uint8_t *maps, const struct product *p)
{
    struct band bands[MAX_ROWS / TILE_ROWS + TILE_ROWS];
    size_t count = 0, at = 0;
    for (size_t row = 0; row < p->rows; row += bands[count++].rows)
        bands[count] = band_at(p, row, 1);

    for (; at + VECTORS * WIDTH <= p->length; at += VECTORS * WIDTH)
        narrow_strip(maps, p, bands, count, at, VECTORS, false);
    for (; VECTORS > 2 && at + 2 * WIDTH <= p->length; at += 2 * WIDTH)
        narrow_strip(maps, p, bands, count, at, 2, false);
    for (; at + WIDTH <= p->length; at += WIDTH)
        narrow_strip(maps, p, bands, count, at, 1, false);
    if (at < p->length)
        narrow_strip(maps, p, bands, count, at, 1, true);
}

/* 16-bit lanes: a 2x2 matrix of maps acts on the planes of low and high bytes. */
INLINE void compose(uint8_t *restrict out, const uint8_t *restrict maps, unsigned factor)
{
    const uint8_t *low = maps + (factor & 255) * WIDE_MAP;
    const uint8_t *high = maps + (256 + (factor >> 8)) * WIDE_MAP;
    for (size_t i = 0; i < WIDE_MAP; i++)
        out[i] = low[i] ^ high[i];
}

INLINE void prepare_planes(operand *planes, vec first, vec second)
{
    split(&first, &second);
    planes[0] = prepare(first);
    planes[1] = prepare(second);
}

INLINE void add_planes(vec *sums, const uint8_t *maps, const operand *planes, size_t vectors)
{
    UNROLLED for (size_t half = 0; half < 2; half++) {
        map by_low = load_map(maps + 2 * half * MAP_SIZE);
        map by_high = load_map(maps + (2 * half + 1) * MAP_SIZE);
        UNROLLED for (size_t v = 0; v < vectors; v += 2)
            sums[v + half] =
                xor3(sums[v + half], apply(by_low, planes[v]), apply(by_high, planes[v + 1]));
    }
}

INLINE void wide_tile(const uint8_t *maps, const struct product *p, struct band band,
                      bool accumulate, size_t at, size_t rows, size_t vectors, bool ragged)
{
    size_t size = p->length - at;
    tile sums;
    clear(sums);
    for (size_t s = band.first; s < band.last; s++, maps += rows * WIDE_MAP) {
        const uint8_t *source = p->sources[s] + at;
        operand planes[VECTORS];
        UNROLLED for (size_t v = 0; v < vectors; v += 2)
            prepare_planes(planes + v, fetch(source, v, ragged, size),
                           fetch(source, v + 1, ragged, size));
        UNROLLED for (size_t r = 0; r < rows; r++)
            add_planes(sums[r], maps + r * WIDE_MAP, planes, vectors);
    }
    UNROLLED for (size_t r = 0; r < rows; r++) {
        uint8_t *out = p->out[band.row + r] + at;
        UNROLLED for (size_t v = 0; v < vectors; v += 2)
            join(&sums[r][v], &sums[r][v + 1]);
        UNROLLED for (size_t v = 0; v < vectors; v++)
            put(out, sums[r][v], accumulate, v, ragged, size);
    }
}

/* The whole length of a band, so that its maps are composed only once. */
INLINE void wide_band(const uint8_t *table, const struct product *p, struct band band,
                      bool accumulate, size_t rows)
{
    _Alignas(64) uint8_t maps[WIDE_SOURCES * TILE_ROWS * WIDE_MAP];
    uint8_t *next = maps;
    for (size_t s = band.first; s < band.last; s++)
        for (size_t r = 0; r < rows; r++, next += WIDE_MAP)
            compose(next, table, lane_at(factors_of(p, band.row + r), s, 2));

    size_t at = 0;
    for (; at + VECTORS * WIDTH <= p->length; at += VECTORS * WIDTH)
        wide_tile(maps, p, band, accumulate, at, rows, VECTORS, false);
    for (; at < p->length; at += 2 * WIDTH)
        wide_tile(maps, p, band, accumulate, at, rows, 2, true);
}

TARGET static void wide_multiply(const uint8_t *table, const struct product *p)
{
    for (size_t row = 0; row < p->rows;) {
        struct band whole = band_at(p, row, 2), part = whole;
        do {
            bool accumulate = p->accumulate || part.first > whole.first;
            part.last = smaller(part.first + WIDE_SOURCES, whole.last);
            if (part.rows == TILE_ROWS)
                wide_band(table, p, part, accumulate, TILE_ROWS);
            else
                wide_band(table, p, part, accumulate, 1);
            part.first = part.last;
        } while (part.first < whole.last);
        row += whole.rows;
    }
}

static void multiply(const struct field *field, const struct product *p)
{
    (field->lane == 1 ? narrow_multiply : wide_multiply)(field->maps, p);
}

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
