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

void field_multiply(const struct field *field, struct rows out, struct rows factors,
                    const uint8_t *const *sources, enum warmth warmth)
{
    uint8_t *targets[MAX_ROWS];
    if (warmth == COLD) {
        size_t step = rows_in_a_page(out.width + VECTOR_SIZE), count = factors.width / field->lane;
        for (size_t s = 0; s < count; s += step)
            __builtin_prefetch(sources[s]);
        for (size_t r = 0; r < out.count; r += step)
            __builtin_prefetch(row_at(out, r), 1);
    }
    for (size_t first = 0; first < out.count; first += MAX_ROWS) {
        struct product product = {
            .out = targets,
            .rows = smaller(MAX_ROWS, out.count - first),
            .factors = row_at(factors, first),
            .factor_stride = factors.stride,
            .sources = sources,
            .count = factors.width / field->lane,
            .length = out.width,
            .warmth = warmth,
        };
        for (size_t row = 0; row < product.rows; row++)
            targets[row] = row_at(out, first + row);
        field->kernel->multiply(field, &product);
    }
}
