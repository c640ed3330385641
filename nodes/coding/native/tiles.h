/* `multiply` for every vector kernel, blocked in registers.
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
    HALF_ROWS = TILE_ROWS / 2,
    STRIP_SOURCES = 128,
    CACHED_SIZE = 16 << 10, /* half of the usual first-level cache, as the output needs the rest */
    WIDE_MAP = 4 * MAP_SIZE,
    WIDE_SOURCES = 1024 / MAP_SIZE, /* as many as keep the maps of a tile within 16 KiB */
};

/* Some rows of a product, and the sources outside which all their factors are zero. */
struct band {
    size_t row, rows, first, last;
};

typedef vec tile[TILE_ROWS][VECTORS];

/* Rows a power of two apart evict each other from the cache, and unaligned ones load slowly. So the
 * first band of a strip can save the operands that it prepares, for the other bands to reuse. */
typedef operand strip[STRIP_SOURCES][VECTORS];
enum access { DIRECT, RAGGED, SAVE, REUSE };

/* Whether the band's factors are all zero in `size` bytes, at most 8, from byte `at`. */
INLINE bool blank(const struct product *p, struct band band, size_t at, size_t size)
{
    for (size_t r = 0; r < band.rows; r++) {
        uint64_t word = 0;
        memcpy(&word, p->factors[band.row + r] + at, size);
        if (word)
            return false;
    }
    return true;
}

/* The height of the next band. Only 8-bit lanes have half tiles. */
INLINE size_t band_rows(size_t left, size_t lane)
{
    if (left >= TILE_ROWS)
        return TILE_ROWS;
    return lane == 1 && left >= HALF_ROWS ? HALF_ROWS : 1;
}

INLINE struct band band_at(const struct product *p, size_t row, size_t lane)
{
    struct band band = {row, band_rows(p->rows - row, lane), 0, p->count};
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
    if (size <= v * WIDTH)
        return zero();
    return load_part(from + v * WIDTH, smaller(size - v * WIDTH, WIDTH));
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

INLINE void take(operand *into, const struct product *p, size_t s, size_t at, size_t vectors,
                 enum access access, strip saved)
{
    UNROLLED for (size_t v = 0; v < vectors; v++) {
        if (access == REUSE)
            into[v] = saved[s][v];
        else
            into[v] = prepare(fetch(p->sources[s] + at, v, access == RAGGED, p->length - at));
    }
    UNROLLED for (size_t v = 0; v < vectors; v++)
        if (access == SAVE)
            saved[s][v] = into[v];
}

/* 8-bit lanes. `rows`, `vectors` and `access` are constants at each call, so that the loops over
 * them unroll and the tile stays in registers. */
INLINE void narrow_tile(const uint8_t *maps, const struct product *p, struct band band, size_t at,
                        size_t rows, size_t vectors, enum access access, strip saved)
{
    const uint8_t *factors[TILE_ROWS];
    operand a[VECTORS], b[VECTORS];
    size_t s = band.first;
    tile sums;
    clear(sums);
    UNROLLED for (size_t r = 0; r < rows; r++)
        factors[r] = p->factors[band.row + r];
    /* Were the output added after the loops, GCC would keep two copies of each sum within them. */
    if (p->accumulate) {
        UNROLLED for (size_t r = 0; r < rows; r++)
            UNROLLED for (size_t v = 0; v < vectors; v++)
                sums[r][v] = fetch(p->out[band.row + r] + at, v, access == RAGGED, p->length - at);
    }

    for (; SOURCES_AT_ONCE == 2 && s + 1 < band.last; s += 2) {
        take(a, p, s, at, vectors, access, saved);
        take(b, p, s + 1, at, vectors, access, saved);
        UNROLLED for (size_t r = 0; r < rows; r++) {
            map by_a = load_map(maps + factors[r][s] * (size_t)MAP_SIZE);
            map by_b = load_map(maps + factors[r][s + 1] * (size_t)MAP_SIZE);
            UNROLLED for (size_t v = 0; v < vectors; v++)
                sums[r][v] = xor3(sums[r][v], apply(by_a, a[v]), apply(by_b, b[v]));
        }
    }
    for (; s < band.last; s++) {
        take(a, p, s, at, vectors, access, saved);
        UNROLLED for (size_t r = 0; r < rows; r++) {
            map by_a = load_map(maps + factors[r][s] * (size_t)MAP_SIZE);
            UNROLLED for (size_t v = 0; v < vectors; v++)
                sums[r][v] = xor2(sums[r][v], apply(by_a, a[v]));
        }
    }

    UNROLLED for (size_t r = 0; r < rows; r++) {
        uint8_t *out = p->out[band.row + r] + at;
        UNROLLED for (size_t v = 0; v < vectors; v++)
            put(out, sums[r][v], false, v, access == RAGGED, p->length - at);
    }
}

/* One stretch of every row, so that the sources' part of it stays in the first-level cache. */
INLINE void narrow_strip(const uint8_t *maps, const struct product *p, const struct band *bands,
                         size_t count, size_t at, size_t vectors, enum access access, strip saved)
{
    for (const struct band *band = bands; band < bands + count; band++) {
        if (band->rows == TILE_ROWS)
            narrow_tile(maps, p, *band, at, TILE_ROWS, vectors, access, saved);
        else if (band->rows == HALF_ROWS)
            narrow_tile(maps, p, *band, at, HALF_ROWS, vectors, access, saved);
        else
            narrow_tile(maps, p, *band, at, 1, vectors, access, saved);
    }
}

/* The next strip is fetched a few sources at a time, so that memory works while the present one is
 * multiplied. Warm sources would only be slowed. */
INLINE void fetch_ahead(const struct product *p, size_t first, size_t last, size_t at)
{
    for (size_t s = first; s < last && at < p->length; s++) {
        uintptr_t start = (uintptr_t)p->sources[s] + at; /* the last strip may be narrower */
        UNROLLED for (size_t line = 0; line < VECTORS * WIDTH; line += CACHE_LINE)
            __builtin_prefetch((const void *)(start + line));
    }
}

/* Saving gains nothing if the sources need no preparing and all stay in the first-level cache. */
INLINE bool is_worth_saving(const struct product *p)
{
    if (p->rows < TILE_ROWS + HALF_ROWS || p->count > STRIP_SOURCES)
        return false;
    bool needs_preparing = sizeof(operand) > sizeof(vec);
    return needs_preparing || p->warmth == COLD || p->count * p->length > CACHED_SIZE;
}

/* By value: the compiler then knows that writing the output cannot change the product. */
TARGET static void narrow_multiply(const uint8_t *maps, const struct product product)
{
    const struct product *p = &product;
    struct band bands[MAX_ROWS / TILE_ROWS + TILE_ROWS];
    size_t count = 0, at = 0;
    for (size_t row = 0; row < p->rows; row += bands[count++].rows)
        bands[count] = band_at(p, row, 1);

    if (is_worth_saving(p)) {
        strip saved;
        struct band leader = bands[0];
        for (size_t i = 1; i < count; i++) {
            leader.first = smaller(leader.first, bands[i].first);
            leader.last = bands[i].last > leader.last ? bands[i].last : leader.last;
        }
        size_t share = (leader.last - leader.first) / (count - 1) + 1;
        for (; at + VECTORS * WIDTH <= p->length; at += VECTORS * WIDTH) {
            narrow_tile(maps, p, leader, at, TILE_ROWS, VECTORS, SAVE, saved);
            for (size_t i = 1, s = leader.first; i < count; i++, s += share) {
                if (p->warmth == COLD)
                    fetch_ahead(p, s, smaller(s + share, leader.last), at + VECTORS * WIDTH);
                narrow_strip(maps, p, bands + i, 1, at, VECTORS, REUSE, saved);
            }
        }
    }
    for (; at + VECTORS * WIDTH <= p->length; at += VECTORS * WIDTH)
        narrow_strip(maps, p, bands, count, at, VECTORS, DIRECT, NULL);
    for (; VECTORS > 2 && at + 2 * WIDTH <= p->length; at += 2 * WIDTH)
        narrow_strip(maps, p, bands, count, at, 2, DIRECT, NULL);
    for (; at + WIDTH <= p->length; at += WIDTH)
        narrow_strip(maps, p, bands, count, at, 1, DIRECT, NULL);
    if (at < p->length)
        narrow_strip(maps, p, bands, count, at, 1, RAGGED, NULL);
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
            compose(next, table, lane_at(p->factors[band.row + r], s, 2));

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
    if (field->lane == 1)
        narrow_multiply(field->maps, *p);
    else
        wide_multiply(field->maps, p);
}
