/* Datagrams of the form [prefix | sequence | c5 length | body | c4 04 CRC-32]: see framing.py. */
#ifndef LAYERCAST_FRAMING_H
#define LAYERCAST_FRAMING_H

#include "field.h"

enum { HEADER_SIZE = 7, TRAILER_SIZE = 6, MAX_BODY = 0xFFFF };

/* Each row must have room for the prefix, the header and the trailer. */
void seal_rows(struct rows rows, const uint8_t *prefix, size_t prefix_size, uint32_t sequence);
size_t scan_rows(struct rows rows, size_t prefix_size);

uint32_t sequence_of(const uint8_t *row, size_t prefix_size);

#endif
