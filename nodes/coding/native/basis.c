/* Gauss-Jordan elimination on the coefficients alone.
 *
 * An innovative row is kept as it came, filed under its pivot. The pivot is its highest column
 * that is not zero after reduction, so the reduced rows with pivots in layers 1 to h span exactly
 * the part of the span that lies within those layers.
 *
 * The pivot columns of a reduced matrix are known to be the identity, so `matrix` uses them for
 * the transform: entry [i][j] is a coefficient of reduced row i where column j is free, and the
 * share of kept row j in it where j is a pivot. Payloads are then touched once, by one product.
 *
 * Rows enter a panel at a time, which leaves most of the work to blocked products too.
 * Original symbols that come before any coded row need no elimination at all.
 */
#include "basis.h"

#include <stdlib.h>
#include <string.h>

#include "kernel.h"

enum {
    PANEL_ROWS = 32,
    SHARED_WIDTH = 128,   /* bytes of coefficients */
    FEW_ROWS = 8,
    LONGEST_FETCH = 2048, /* of a row; the processor foresees the rest */
    IN_PANEL = MAX_LAYERS + 1, /* as a height: the column is taken, but its row is not yet kept */
};

/* Some columns, in the order in which their lanes are gathered. */
struct columns {
    struct run *runs;
    size_t run_count, count;
};

/* A node holds many generations, and scratch space of each one's own would never be in the cache.
 * So small ones share this. */
static _Thread_local struct {
    _Alignas(VECTOR_SIZE) uint8_t panel[PANEL_ROWS][SHARED_WIDTH | VECTOR_SIZE];
    uint8_t factors[PANEL_ROWS][SHARED_WIDTH | VECTOR_SIZE];
    const uint8_t *sources[SHARED_WIDTH];
    struct run runs[SHARED_WIDTH];
} shared;

static bool is_small(const struct basis *b) { return b->matrix.width <= SHARED_WIDTH; }

static void find_scratch(struct basis *b)
{
    if (is_small(b)) {
        b->panel.data = shared.panel[0];
        b->factors.data = shared.factors[0];
        b->sources = shared.sources;
        b->runs = shared.runs;
    }
}

static struct rows allocate(size_t count, size_t width)
{
    /* An odd number of cache lines spreads the rows over all the cache's sets. */
    size_t stride = round_up(width, VECTOR_SIZE) | VECTOR_SIZE;
    return (struct rows){aligned_alloc(VECTOR_SIZE, count * stride), stride, count, width};
}

static bool make_scratch(struct basis *b)
{
    if (is_small(b)) {
        b->panel = b->factors = (struct rows){NULL, b->matrix.stride, PANEL_ROWS, b->matrix.width};
        return true;
    }
    b->panel = allocate(PANEL_ROWS, b->matrix.width);
    b->factors = allocate(PANEL_ROWS, b->matrix.width);
    b->sources = malloc(b->matrix.count * sizeof *b->sources);
    b->runs = malloc(b->matrix.count * sizeof *b->runs);
    return b->panel.data && b->factors.data && b->sources && b->runs;
}

bool basis_init(struct basis *b, const struct field *field, size_t layers, size_t symbols,
                size_t payload)
{
    size_t columns = layers * symbols, width = round_up(columns, VECTOR_SIZE) * field->lane;
    *b = (struct basis){
        .field = field,
        .layers = layers,
        .symbols = symbols,
        .payload = payload,
        .heights = calloc(columns, 1),
        .order = malloc(columns * sizeof *b->order),
        .kept = allocate(columns, payload + columns * field->lane),
        .matrix = allocate(columns, width),
    };
    if (b->heights && b->order && b->kept.data && b->matrix.data && make_scratch(b))
        return true;
    basis_free(b);
    return false;
}

void basis_free(struct basis *b)
{
    free(b->heights);
    free(b->order);
    free(b->kept.data);
    free(b->matrix.data);
    if (!is_small(b)) {
        free(b->panel.data);
        free(b->factors.data);
        free(b->sources);
        free(b->runs);
    }
    *b = (struct basis){0};
}

void basis_reset(struct basis *b)
{
    memset(b->ranks, 0, sizeof b->ranks);
    memset(b->held, 0, sizeof b->held);
    memset(b->heights, 0, b->tallest * b->symbols);
    b->tallest = b->uncoded = 0;
}

void basis_map(struct basis *b, size_t layer, size_t rows)
{
    size_t first = (layer + 1) * b->symbols - rows; /* as pivots are taken from the top */
    memset(row_at(b->kept, first), 0, rows * b->kept.stride);
    memset(row_at(b->matrix, first), 0, rows * b->matrix.stride);
}

static void add_run(struct columns *columns, size_t column, size_t count, size_t lane)
{
    struct run *end = columns->runs + columns->run_count;
    if (columns->run_count && end[-1].start + end[-1].size == column * lane)
        end[-1].size += count * lane;
    else
        columns->runs[columns->run_count++] = (struct run){column * lane, count * lane};
    columns->count += count;
}

static size_t rank_of(const struct basis *b) { return b->ranks[b->layers - 1]; }

/* The pivots within the first `layers`. Their rows of `store` become the sources. */
static struct columns find_pivots(struct basis *b, struct rows store, size_t layers)
{
    struct columns pivots = {b->runs, 0, 0};
    const uint8_t *heights = b->heights, **source = b->sources;
    size_t end = layers * b->symbols;
    for (size_t column = 0; column < end; column++) {
        size_t start = column;
        for (; column < end && heights[column]; column++)
            *source++ = row_at(store, column);
        if (column > start)
            add_run(&pivots, start, column - start, b->field->lane);
    }
    return pivots;
}

static void gather(uint8_t *out, const uint8_t *row, struct columns columns)
{
    for (struct run *run = columns.runs; run < columns.runs + columns.run_count; run++) {
        memcpy(out, row + run->start, run->size);
        out += run->size;
    }
}

/* Adds to each target the sources, times the factors gathered for it. */
static void add_sources(struct basis *b, uint8_t **targets, size_t rows, size_t count, size_t width)
{
    const uint8_t *factors[PANEL_ROWS];
    for (size_t r = 0; r < rows; r++)
        factors[r] = row_at(b->factors, r);
    struct product product = {targets, rows, factors, b->sources, count, width, true, WARM};
    b->field->kernel->multiply(b->field, &product);
}

/* The bytes of a matrix row that can be other than zero once rows of this height are in. */
static size_t active_width(const struct basis *b, size_t height)
{
    size_t layers = height > b->tallest ? height : b->tallest;
    return round_up(layers * b->symbols, VECTOR_SIZE) * b->field->lane;
}

/* Copies the rows' coefficients to the panel, and cancels the known pivots there. */
static struct rows load_panel(struct basis *b, struct rows rows, size_t height)
{
    struct rows panel = {b->panel.data, b->panel.stride, rows.count, active_width(b, height)};
    struct columns pivots = find_pivots(b, b->matrix, height);
    uint8_t *targets[PANEL_ROWS];
    memset(panel.data, 0, panel.count * panel.stride);
    for (size_t r = 0; r < rows.count; r++) {
        const uint8_t *coefficients = row_at(rows, r) + b->payload;
        targets[r] = row_at(panel, r);
        memcpy(targets[r], coefficients, rows.width - b->payload);
        gather(row_at(b->factors, r), coefficients, pivots);
        for (size_t i = 0; i < pivots.run_count; i++)
            memset(targets[r] + pivots.runs[i].start, 0, pivots.runs[i].size);
    }
    if (pivots.count)
        add_sources(b, targets, rows.count, pivots.count, panel.width);
    return panel;
}

/* Cancels the panel's pivots in the older rows. Only coded ones with higher pivots hold any. */
static void update_older(struct basis *b, struct columns pivots, size_t lowest, size_t width)
{
    uint8_t *targets[PANEL_ROWS];
    size_t rows = 0, end = rank_of(b);
    for (size_t i = b->uncoded; i < end; i++) {
        if (b->order[i] > lowest) {
            targets[rows] = row_at(b->matrix, b->order[i]);
            gather(row_at(b->factors, rows), targets[rows], pivots);
            rows++;
        }
        if (rows == PANEL_ROWS || (rows && i == end - 1)) {
            add_sources(b, targets, rows, pivots.count, width);
            rows = 0;
        }
    }
}

/* `reduced` is NULL for an original symbol. */
static void keep(struct basis *b, const uint8_t *row, size_t height, const uint8_t *reduced,
                 size_t pivot)
{
    size_t size = basis_row_size(b, height);
    uint8_t *kept = row_at(b->kept, pivot), *matrix = row_at(b->matrix, pivot);
    memcpy(kept, row, size);
    if (size < b->kept.width)
        memset(kept + size, 0, b->kept.width - size);
    if (reduced)
        memcpy(matrix, reduced, b->matrix.width);
    else
        memset(matrix, 0, b->matrix.width);
    b->order[rank_of(b)] = pivot;
    matrix[pivot * b->field->lane] ^= 1;
    b->heights[pivot] = height;
    for (size_t layer = b->layers; layer-- && pivot < (layer + 1) * b->symbols;) {
        b->ranks[layer]++;
        b->held[layer] += layer + 1 >= height;
    }
    if (height > b->tallest)
        b->tallest = height;
}

/* The row's place has long left the cache, and comes back while the elimination goes on. */
static void fetch_for_writing(uint8_t *row, size_t size)
{
    for (size_t at = 0; at < smaller(size, LONGEST_FETCH); at += CACHE_LINE)
        __builtin_prefetch(row + at, 1, 2); /* the second level takes more at a time */
}

static void absorb_panel(struct basis *b, struct rows rows, size_t height)
{
    const struct field *field = b->field;
    struct rows panel = load_panel(b, rows, height);
    size_t lane = field->lane, top = height * b->symbols, lowest = top, found = 0;
    size_t pivots[PANEL_ROWS], origins[PANEL_ROWS];
    uint8_t *heights = b->heights;

    for (size_t r = 0; r < panel.count; r++) {
        uint8_t *row = row_at(panel, r);
        while (top && heights[top - 1])
            top--;
        size_t column = top;
        while (column && (heights[column - 1] || !lane_at(row, column - 1, lane)))
            column--;
        if (!column--)
            continue;
        /* With this bit flipped before scaling, the pivot entry comes out as its true value plus
         * one. Adding multiples of the row then replaces that column in others, as it must. */
        unsigned scale = field->inverses[lane_at(row, column, lane)];
        row[column * lane] ^= 1;
        fetch_for_writing(row_at(b->kept, column), b->kept.width);
        field->kernel->eliminate(field, panel, r, column, scale);
        heights[column] = IN_PANEL;
        lowest = smaller(lowest, column);
        pivots[found] = column;
        origins[found++] = r;
    }

    /* Pivots mostly descend by one, so in reverse they form a single run. */
    struct columns fresh = {b->runs, 0, 0};
    for (size_t i = found; i--;) {
        b->sources[fresh.count] = row_at(panel, origins[i]);
        add_run(&fresh, pivots[i], 1, lane);
    }
    if (found)
        update_older(b, fresh, lowest, panel.width);
    for (size_t i = 0; i < found; i++)
        keep(b, row_at(rows, origins[i]), height, row_at(panel, origins[i]), pivots[i]);
}

static struct rows slice(struct rows rows, size_t first, size_t most)
{
    return (struct rows){row_at(rows, first), rows.stride, smaller(most, rows.count - first),
                         rows.width};
}

static void fetch_for_absorbing(const struct basis *b, size_t count, size_t height)
{
    size_t columns = height * b->symbols, top = columns - b->ranks[height - 1];
    size_t step = rows_in_a_page(b->kept.stride);
    __builtin_prefetch(b->heights);
    for (size_t i = 1; i <= smaller(count, top); i += step)
        fetch_for_writing(row_at(b->kept, top - i), 1);
    for (size_t column = 0; column < columns && is_small(b); column++)
        fetch_for_writing(row_at(b->matrix, column), b->matrix.width);
}

/* Finds the column of a row whose coefficients are a single 1. */
static bool is_uncoded(const struct basis *b, const uint8_t *row, size_t height, size_t *column)
{
    const uint8_t *coefficients = row + b->payload;
    size_t size = basis_row_size(b, height) - b->payload, lane = b->field->lane;
    size_t first = skip_zeros(coefficients, 0, size);
    if (first == size || coefficients[first] != 1 || first % lane)
        return false;
    *column = first / lane;
    return skip_zeros(coefficients, first + 1, size) == size;
}

/* Takes the leading rows that are original symbols, and returns how many there were. */
static size_t absorb_uncoded(struct basis *b, struct rows rows, size_t height)
{
    size_t next = 0, column;
    for (; next < rows.count && is_uncoded(b, row_at(rows, next), height, &column); next++) {
        if (!b->heights[column]) {
            keep(b, row_at(rows, next), height, NULL, column);
            b->uncoded++;
        }
    }
    return next;
}

size_t basis_absorb(struct basis *b, struct rows rows, size_t height)
{
    size_t before = rank_of(b), missing;
    size_t next = b->uncoded == before ? absorb_uncoded(b, rows, height) : 0;
    find_scratch(b);
    if (rows.count - next >= FEW_ROWS)
        fetch_for_absorbing(b, rows.count - next, height);
    while (next < rows.count && (missing = height * b->symbols - b->ranks[height - 1])) {
        struct rows part = slice(rows, next, smaller(missing, PANEL_ROWS));
        absorb_panel(b, part, height);
        next += part.count;
    }
    return rank_of(b) - before;
}

/* Combines the kept rows as the pivot columns of `transform` say. */
static void apply_transform(struct basis *b, struct rows out, struct rows transform)
{
    struct columns pivots = find_pivots(b, b->kept, b->tallest);
    struct rows factors = b->factors;
    factors.width = transform.width = pivots.count * b->field->lane;
    if (pivots.run_count == 1) {
        transform.data += pivots.runs[0].start;
        field_multiply(b->field, out, transform, b->sources, COLD);
        return;
    }
    for (size_t first = 0; first < out.count; first += PANEL_ROWS) {
        struct rows part = slice(out, first, PANEL_ROWS);
        for (size_t r = 0; r < part.count; r++)
            gather(row_at(factors, r), row_at(transform, first + r), pivots);
        field_multiply(b->field, part, factors, b->sources, COLD);
    }
}

/* The kept rows of at most this height become the sources. */
static void find_held(struct basis *b, size_t height)
{
    size_t places[MAX_LAYERS] = {0};
    memcpy(places + 1, b->held, (height - 1) * sizeof *places);
    for (size_t i = 0; i < rank_of(b); i++)
        if (b->heights[b->order[i]] <= height)
            b->sources[places[b->heights[b->order[i]] - 1]++] = row_at(b->kept, b->order[i]);
}

void basis_mix(struct basis *b, struct rows out, size_t height, const uint8_t *factors)
{
    size_t size = b->ranks[height - 1] * b->field->lane;
    struct rows weights = {(uint8_t *)factors, size, out.count, size};
    find_scratch(b);
    if (!basis_must_reduce(b, height)) {
        find_held(b, height);
        field_multiply(b->field, out, weights, b->sources, COLD);
        return;
    }
    /* Mixing the transforms first spares the reduced payloads from ever being formed. */
    for (size_t first = 0; first < out.count; first += PANEL_ROWS) {
        struct rows part = slice(out, first, PANEL_ROWS);
        struct rows mixed = {b->panel.data, b->panel.stride, part.count, active_width(b, height)};
        find_pivots(b, b->matrix, height);
        field_multiply(b->field, mixed, slice(weights, first, PANEL_ROWS), b->sources, COLD);
        apply_transform(b, part, mixed);
    }
}

void basis_solve(struct basis *b, struct rows out, size_t first)
{
    find_scratch(b);
    apply_transform(b, out, slice(b->matrix, first, out.count));
}

bool basis_is_solved(const struct basis *b, size_t column)
{
    if (!b->heights[column])
        return false;
    for (size_t other = 0; other < column; other++)
        if (!b->heights[other] && lane_at(row_at(b->matrix, column), other, b->field->lane))
            return false;
    return true;
}
