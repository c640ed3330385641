/* The CRC-32 of zlib and Ethernet. */
#ifndef LAYERCAST_CHECKSUM_H
#define LAYERCAST_CHECKSUM_H

#include <stddef.h>
#include <stdint.h>

typedef uint32_t (*checksum_method)(const uint8_t *data, size_t size);

/* Builds the tables, and sets `checksum` to the fastest method. */
void checksum_init(void);
extern checksum_method checksum;

/* The methods that this CPU runs, fastest first, and NULL after the last. */
checksum_method usable_checksum(size_t index);

#endif
