#include "field.h"

#include <stdlib.h>
#include <string.h>

#include "kernel.h"

static unsigned times(unsigned a, unsigned b, unsigned bits, unsigned modulus)
{
    unsigned product = 0;
    for (; b; b >>= 1) {
        product ^= b & 1 ? a : 0;
        a = a << 1 ^ (a >> (bits - 1) ? modulus : 0);
    }
    return product;
}

/* What a factor makes of one bit of a lane. A lane holds as many elements as fit in it. */
static unsigned image(const struct field *field, unsigned modulus, unsigned factor, unsigned bit)
{
    unsigned bits = field->bits, start = bit - bit % bits;
    if (start + bits > 8 * field->lane)
        return 0;
    return times(factor & ((1u << bits) - 1), 1u << bit % bits, bits, modulus) << start;
}

static void write_map(uint8_t *map, size_t size, const uint8_t images[8])
{
    memset(map, 0, size);
    for (unsigned bit = 0; bit < 8; bit++) {
        if (size == MATRIX_MAP) {
            for (unsigned out = 0; out < 8; out++)
                map[7 - out] |= (images[bit] >> out & 1) << bit;
        } else {
            for (unsigned nibble = 0; nibble < 16; nibble++)
                map[bit / 4 * 16 + nibble] ^= nibble >> bit % 4 & 1 ? images[bit] : 0;
        }
    }
}

static void write_maps(const struct field *field, unsigned modulus)
{
    size_t lane = field->lane, size = field->kernel->map_size;
    uint8_t *map = field->maps;
    for (unsigned entry = 0; entry < 256 * lane; entry++) {
        unsigned factor = entry < 256 ? entry : (entry - 256) << 8;
        for (unsigned part = 0; part < lane * lane; part++, map += size) {
            uint8_t images[8];
            for (unsigned bit = 0; bit < 8; bit++)
                images[bit] = image(field, modulus, factor, part % 2 * 8 + bit) >> part / 2 * 8;
            write_map(map, size, images);
        }
    }
}

/* Euclid's algorithm on polynomials, one cancelled leading term at a time. */
static unsigned invert(unsigned element, unsigned modulus)
{
    unsigned u = element, v = modulus, u_factor = 1, v_factor = 0;
    while (u > 1) {
        if (u < v) {
            unsigned held = u, held_factor = u_factor;
            u = v, u_factor = v_factor;
            v = held, v_factor = held_factor;
        }
        int shift = __builtin_clz(v) - __builtin_clz(u);
        u ^= v << shift;
        u_factor ^= v_factor << shift;
    }
    return u_factor;
}

bool field_init(struct field *field, const struct kernel *kernel, unsigned bits, unsigned modulus)
{
    size_t lane = bits <= 8 ? 1 : 2;
    *field = (struct field){
        .kernel = kernel,
        .bits = bits,
        .lane = lane,
        .maps = aligned_alloc(64, 256 * lane * lane * lane * kernel->map_size),
        .inverses = calloc((size_t)1 << 8 * lane, sizeof(uint16_t)),
    };
    if (!field->maps || !field->inverses) {
        field_free(field);
        return false;
    }
    write_maps(field, modulus);
    for (unsigned element = 1; element < 1u << bits; element++)
        field->inverses[element] = invert(element, modulus) & ((1u << bits) - 1);
    return true;
}

void field_free(struct field *field)
{
    free(field->maps);
    free(field->inverses);
    *field = (struct field){0};
}

/* A row with few factors is quicker alone than in a tile, which multiplies by its zeros too. */
enum { SPARSE_SHARE = 8, MOST_SPARSE = 64, FEWEST_SOURCES = 8, TILE = 4 };

struct sparse_row {
    size_t count;
    uint8_t factors[2 * MOST_SPARSE];
    const uint8_t *sources[MOST_SPARSE];
};

/* Gathers the factors that are not zero, with their sources. False if there are too many. */
static bool find_sparse(struct sparse_row *row, const uint8_t *factors, size_t count, size_t lane,
                        const uint8_t *const *sources)
{
    size_t most = smaller(count / SPARSE_SHARE, MOST_SPARSE), size = count * lane;
    /* Nearly all dense rows are known by their first word, in which at most one byte is zero. */
    uint64_t word = load_word(factors), ones = UINT64_MAX / 255;
    uint64_t zeros = (word - ones) & ~word & ones << 7; /* a bit for each */
    if (!(zeros & (zeros - 1)))
        return false;
    row->count = 0;
    for (size_t at = 0; (at = skip_zeros(factors, at, size)) < size;) {
        if (row->count == most)
            return false;
        size_t s = lane == 1 ? at : at / 2;
        for (size_t byte = 0; byte < lane; byte++)
            row->factors[row->count * lane + byte] = factors[s * lane + byte];
        row->sources[row->count++] = sources[s];
        at = (s + 1) * lane;
    }
    return true;
}

static void multiply_sparse(const struct field *field, uint8_t *out, size_t length,
                            const struct sparse_row *row)
{
    const uint8_t *factors = row->factors;
    if (!row->count) {
        memset(out, 0, length);
    } else if (row->count == 1 && lane_at(factors, 0, field->lane) == 1) {
        memcpy(out, row->sources[0], length);
    } else {
        struct product product = {&out, 1, &factors, row->sources, row->count, length, false, WARM};
        field->kernel->multiply(field, &product);
    }
}

void field_multiply(const struct field *field, struct rows out, struct rows factors,
                    const uint8_t *const *sources, enum warmth warmth)
{
    uint8_t *targets[MAX_ROWS];
    const uint8_t *dense[MAX_ROWS];
    size_t count = factors.width / field->lane;
    struct product product = {targets, 0, dense, sources, count, out.width, false, warmth};
    struct sparse_row sparse;
    if (warmth == COLD) {
        size_t step = rows_in_a_page(out.width + VECTOR_SIZE);
        for (size_t s = 0; s < count; s += step)
            __builtin_prefetch(sources[s]);
        for (size_t r = 0; r < out.count; r += step)
            __builtin_prefetch(row_at(out, r), 1);
    }
    for (size_t r = 0; r < out.count; r++) {
        const uint8_t *row = row_at(factors, r);
        if (count >= FEWEST_SOURCES && find_sparse(&sparse, row, count, field->lane, sources)) {
            multiply_sparse(field, row_at(out, r), out.width, &sparse);
            continue;
        }
        targets[product.rows] = row_at(out, r);
        dense[product.rows++] = row;
        if (product.rows == MAX_ROWS) {
            field->kernel->multiply(field, &product);
            product.rows = 0;
        }
    }
    /* One tile is quicker than half a tile and a lone row, so the last row fills it up. Rows of
     * 16-bit lanes are summed in parts, and one that stood twice would cancel itself. */
    if (field->lane == 1 && product.rows % TILE == TILE - 1) {
        targets[product.rows] = targets[product.rows - 1];
        dense[product.rows] = dense[product.rows - 1];
        product.rows++;
    }
    if (product.rows)
        field->kernel->multiply(field, &product);
}
