/* Between elements in lanes and elements end to end, lowest bit first. Both cut their input, or
 * pad it with zeros, to fill each row of the output. */
#ifndef LAYERCAST_PACKING_H
#define LAYERCAST_PACKING_H

#include "field.h"

void pack_rows(const struct field *field, struct rows packed, struct rows lanes);
void unpack_rows(const struct field *field, struct rows lanes, struct rows packed);

#endif
