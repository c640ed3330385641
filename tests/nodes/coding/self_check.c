/* Checks the C code against bit-by-bit arithmetic, where Python cannot go: under sanitizers and on
 * an emulated CPU. Buffers have their exact size, so that any overrun is caught. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "basis.h"
#include "checksum.h"
#include "framing.h"
#include "kernel.h"
#include "packing.h"

#define CHECK(condition)                                                                           \
    if (!(condition))                                                                              \
    fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)

static unsigned below(unsigned limit)
{
    static uint64_t state;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (state >> 33) % limit;
}

/* Random lanes of `bits` bits, in rows that start at any alignment. */
static struct rows random_rows(size_t count, size_t width, unsigned bits)
{
    struct rows rows = {NULL, width + below(4), count, width};
    size_t size = (count - 1) * rows.stride + width;
    rows.data = malloc(size);
    for (size_t r = 0; r < count; r++)
        for (size_t i = 0; i < width; i++)
            row_at(rows, r)[i] = below(bits <= 8 ? 1 << bits : i % 2 ? 1 << (bits - 8) : 256);
    return rows;
}

static unsigned times(unsigned a, unsigned b, unsigned bits, unsigned modulus)
{
    unsigned product = 0;
    for (unsigned bit = bits; bit--;) {
        product = product << 1 ^ (product >> (bits - 1) ? modulus : 0);
        product ^= b >> bit & 1 ? a : 0;
    }
    return product;
}

static void multiply(const struct field *field, struct rows out, struct rows factors,
                     struct rows sources)
{
    const uint8_t *table[256];
    for (size_t s = 0; s < sources.count; s++)
        table[s] = row_at(sources, s);
    field_multiply(field, out, factors, table, WARM);
}

static void check_product(const struct field *field, unsigned modulus, size_t rows, size_t count,
                          size_t lanes)
{
    size_t lane = field->lane;
    struct rows out = random_rows(rows, lanes * lane, 8);
    struct rows factors = random_rows(rows, count * lane, field->bits);
    struct rows sources = random_rows(count, lanes * lane, field->bits);
    multiply(field, out, factors, sources);
    for (size_t r = 0; r < rows; r++) {
        for (size_t i = 0; i < lanes; i++) {
            unsigned sum = 0;
            for (size_t s = 0; s < count; s++)
                sum ^= times(lane_at(row_at(factors, r), s, lane),
                             lane_at(row_at(sources, s), i, lane), field->bits, modulus);
            CHECK(lane_at(row_at(out, r), i, lane) == sum);
        }
    }
    free(out.data), free(factors.data), free(sources.data);
}

static void send(struct basis *to, struct rows data, size_t height, size_t count)
{
    struct rows rows = random_rows(count, basis_row_size(to, height), to->field->bits);
    struct rows factors = {rows.data + data.width, rows.stride, count, rows.width - data.width};
    multiply(to->field, (struct rows){rows.data, rows.stride, count, data.width}, factors, data);
    basis_absorb(to, rows, height);
    free(rows.data);
}

static void forward(struct basis *from, struct basis *to, size_t height, size_t count)
{
    struct rows rows = random_rows(count, basis_row_size(to, height), 8);
    size_t size = count * from->ranks[height - 1] * from->field->lane;
    struct rows factors = random_rows(1, size + 2, from->field->bits);
    basis_mix(from, rows, height, factors.data + 2);
    basis_absorb(to, rows, height);
    free(rows.data), free(factors.data);
}

static void check_relay(const struct field *field, size_t symbols, size_t lanes)
{
    struct rows data = random_rows(3 * symbols, lanes * field->lane, field->bits);
    struct basis relay, receiver;
    CHECK(basis_init(&relay, field, 3, symbols, data.width));
    CHECK(basis_init(&receiver, field, 3, symbols, data.width));
    for (int generation = 0; generation < 2; generation++) {
        while (basis_decodable(&receiver) < 3) {
            send(&relay, data, 1 + below(3), 1 + below(symbols));
            forward(&relay, &receiver, 1 + below(3), 1 + below(symbols));
        }
        struct rows out = random_rows(data.count, data.width, 8);
        basis_solve(&receiver, out, 0);
        for (size_t r = 0; r < data.count; r++)
            CHECK(!memcmp(row_at(out, r), row_at(data, r), data.width));
        free(out.data);
        basis_reset(&relay), basis_reset(&receiver);
    }
    basis_free(&relay), basis_free(&receiver), free(data.data);
}

static void check_packing(const struct field *field, size_t count)
{
    struct rows lanes = random_rows(1, count * field->lane, field->bits);
    struct rows packed = random_rows(1, (count * field->bits + 7) / 8, 8);
    struct rows again = random_rows(1, lanes.width, 8);
    pack_rows(field, packed, lanes);
    unpack_rows(field, again, packed);
    CHECK(!memcmp(lanes.data, again.data, lanes.width));
    free(lanes.data), free(packed.data), free(again.data);
}

static void check_framing(size_t size)
{
    struct rows rows = random_rows(1, size, 8);
    uint32_t crc = ~0u;
    for (size_t bit = 0; bit < 8 * size; bit++)
        crc = crc >> 1 ^ ((crc ^ rows.data[bit / 8] >> bit % 8) & 1 ? 0xEDB88320u : 0);
    for (size_t i = 0; usable_checksum(i); i++)
        CHECK(usable_checksum(i)(rows.data, size) == ~crc);
    free(rows.data);

    rows = random_rows(3, size + 1 + HEADER_SIZE + TRAILER_SIZE, 8);
    seal_rows(rows, (const uint8_t *)"ab", 2, UINT32_MAX);
    CHECK(scan_rows(rows, 2) == 3);
    row_at(rows, 2)[below(rows.width)] ^= 1;
    CHECK(scan_rows(rows, 2) == 2);
    free(rows.data);
}

int main(void)
{
    static const unsigned fields[][2] = {{1, 3}, {5, 37}, {8, 0x11D}, {11, 2053}, {16, 0x1002D}};
    const struct kernel *kernel;
    for (size_t k = 0; (kernel = usable_kernel(k)); k++) {
        for (size_t f = 0; f < sizeof fields / sizeof *fields; f++) {
            struct field field;
            CHECK(field_init(&field, kernel, fields[f][0], fields[f][1]));
            for (size_t lanes = 1; lanes < 600; lanes += 1 + lanes / 4) {
                check_product(&field, fields[f][1], 1 + below(13), 1 + below(7), lanes);
                check_packing(&field, lanes);
            }
            check_product(&field, fields[f][1], 131, 3, 5);
            check_product(&field, fields[f][1], 9, 131, 67);
            check_relay(&field, 1, 1);
            check_relay(&field, 23, 77);
            field_free(&field);
        }
        puts(kernel->name);
    }
    checksum_init();
    for (size_t size = 1; size < 500; size++)
        check_framing(size);
    return 0;
}
