/* The stream of coefficients.py, byte for byte: numpy's PCG64, in blocks of whole words. */
#ifndef LAYERCAST_DRAWING_H
#define LAYERCAST_DRAWING_H

#include "field.h"

struct wide {
    uint64_t low, high;
};

struct stream {
    struct wide state, increment;
    uint64_t mask; /* of the bits that belong to the elements of a word */
    size_t lane;
    bool avoids_zero;
    size_t left;   /* bytes of the present block */
    uint64_t word; /* the last one made, of which `left % 8` bytes are unused */
};

void stream_draw(struct stream *stream, uint8_t *out, size_t size);

#endif
