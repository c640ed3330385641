/* The innovative rows of one generation. A row is [payload | a lane for each coefficient]. */
#ifndef LAYERCAST_BASIS_H
#define LAYERCAST_BASIS_H

#include "field.h"

enum { MAX_LAYERS = 16, MAX_SYMBOLS = 256 };

/* Neighbouring columns, as bytes of a row. */
struct run {
    size_t start, size;
};

struct basis {
    const struct field *field;
    size_t layers, symbols, payload;
    size_t ranks[MAX_LAYERS]; /* dimension of the span within each height */
    size_t held[MAX_LAYERS];  /* kept rows of at most each height */
    size_t tallest;           /* height of any kept row */
    uint8_t *heights;         /* of the row kept for each column, or 0 where the column is free */
    uint16_t *order;          /* the pivots of the kept rows, as they came */
    size_t uncoded;           /* so many of the first of those are original symbols */
    struct rows kept, matrix; /* both indexed by pivot column */

    /* Scratch space. */
    struct rows panel, factors;
    const uint8_t **sources;
    struct run *runs;
};

/* False means that memory ran out. */
bool basis_init(struct basis *basis, const struct field *field, size_t layers, size_t symbols,
                size_t payload);
void basis_free(struct basis *basis);
void basis_reset(struct basis *basis);

/* Has the system map the places of the first `rows` that a layer of an empty basis will keep. */
void basis_map(struct basis *basis, size_t layer, size_t rows);

/* Keeps the innovative rows, and counts them. */
size_t basis_absorb(struct basis *basis, struct rows rows, size_t height);

/* Combines a basis of the span within `height`. Each row of `out` takes a factor for each rank.
 * Unless they must be reduced, that basis is the kept rows, by height and then as they came. */
void basis_mix(struct basis *basis, struct rows out, size_t height, const uint8_t *factors);

/* Writes original symbols from number `first` on. They must be solved. */
void basis_solve(struct basis *basis, struct rows out, size_t first);

/* Whether the span holds this original symbol. */
bool basis_is_solved(const struct basis *basis, size_t column);

static inline size_t basis_row_size(const struct basis *basis, size_t height)
{
    return basis->payload + height * basis->symbols * basis->field->lane;
}

static inline size_t basis_decodable(const struct basis *basis)
{
    size_t height = 0;
    while (height < basis->layers && basis->ranks[height] == (height + 1) * basis->symbols)
        height++;
    return height;
}

static inline bool basis_must_reduce(const struct basis *basis, size_t height)
{
    return basis->held[height - 1] < basis->ranks[height - 1];
}

#endif
