#include "framing.h"

#include <string.h>

#include "checksum.h"

static void write_number(uint8_t *to, uint32_t number)
{
    for (unsigned i = 0; i < 4; i++)
        to[i] = number >> (24 - 8 * i);
}

static uint32_t read_number(const uint8_t *from)
{
    return (uint32_t)from[0] << 24 | from[1] << 16 | from[2] << 8 | from[3];
}

void seal_rows(struct rows rows, const uint8_t *prefix, size_t prefix_size, uint32_t sequence)
{
    size_t end = rows.width - TRAILER_SIZE, length = end - HEADER_SIZE - prefix_size;
    /* Headers go first: a wide load stalls on narrow stores that have only just been made. */
    for (size_t r = 0; r < rows.count; r++) {
        uint8_t *row = row_at(rows, r), *header = row + prefix_size;
        memmove(row, prefix, prefix_size);
        write_number(header, sequence++);
        header[4] = 0xC5;
        header[5] = length >> 8;
        header[6] = length;
    }
    for (size_t r = 0; r < rows.count; r++) {
        uint8_t *row = row_at(rows, r);
        row[end] = 0xC4;
        row[end + 1] = 4;
        write_number(row + end + 2, checksum(row, end));
    }
}

size_t scan_rows(struct rows rows, size_t prefix_size)
{
    size_t end = rows.width - TRAILER_SIZE, count = 0;
    for (; count < rows.count; count++) {
        const uint8_t *row = row_at(rows, count);
        const uint8_t *header = row + prefix_size, *first = rows.data + prefix_size;
        if (memcmp(row, rows.data, prefix_size) || memcmp(header + 4, first + 4, 3) ||
            (count && (uint32_t)(read_number(header) - read_number(header - rows.stride) - 1) >> 31) ||
            row[end] != 0xC4 ||
            row[end + 1] != 4 || read_number(row + end + 2) != checksum(row, end))
            break;
    }
    return count;
}

uint32_t sequence_of(const uint8_t *row, size_t prefix_size)
{
    return read_number(row + prefix_size);
}
