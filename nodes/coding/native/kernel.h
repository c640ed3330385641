/* The two operations that an instruction set has to provide. */
#ifndef LAYERCAST_KERNEL_H
#define LAYERCAST_KERNEL_H

#include "field.h"

enum {
    MAX_ROWS = 128,   /* in one product */
    VECTOR_SIZE = 64, /* the widest of any kernel */
    CACHE_LINE = 64,
};

/* out[r] (^)= the sum over s of factors[r][s] * sources[s], at any length and alignment. */
struct product {
    uint8_t *const *out;
    size_t rows;
    const uint8_t *const *factors;
    const uint8_t *const *sources;
    size_t count, length;
    bool accumulate;
    enum warmth warmth;
};

struct kernel {
    const char *name;
    size_t map_size;
    bool (*usable)(void);
    void (*multiply)(const struct field *, const struct product *);
    /* Scale row `pivot`, then add it to each other row, times that row's lane in `column`.
     * The width is a multiple of VECTOR_SIZE lanes. */
    void (*eliminate)(const struct field *, struct rows, size_t pivot, size_t column,
                      unsigned scale);
};

/* The kernels that this CPU runs, fastest first, and NULL after the last. */
const struct kernel *usable_kernel(size_t index);

#endif
