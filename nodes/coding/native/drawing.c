#include "drawing.h"

enum { BLOCK_SIZE = 1 << 16 };

static const struct wide MULTIPLIER = {0x4385DF649FCCF645, 0x2360ED051FC65DA4};

static inline uint64_t high_half(uint64_t a, uint64_t b)
{
#if defined(__SIZEOF_INT128__)
    return (unsigned __int128)a * b >> 64;
#else
    uint64_t middle = (a >> 32) * (uint32_t)b + ((uint64_t)(uint32_t)a * (uint32_t)b >> 32);
    uint64_t other = (b >> 32) * (uint32_t)a + (uint32_t)middle;
    return (a >> 32) * (b >> 32) + (middle >> 32) + (other >> 32);
#endif
}

/* a * b + c */
static inline struct wide affine(struct wide a, struct wide b, struct wide c)
{
    uint64_t low = a.low * b.low + c.low;
    return (struct wide){
        low, high_half(a.low, b.low) + a.low * b.high + c.high + (low < c.low) + a.high * b.low};
}

static inline uint64_t output_of(struct wide state)
{
    uint64_t folded = state.high ^ state.low;
    unsigned turn = state.high >> 58;
    return folded >> turn | folded << (-turn & 63);
}

static uint64_t next_word(struct stream *s)
{
    return output_of(s->state = affine(s->state, MULTIPLIER, s->increment)) & s->mask;
}

/* Each step waits for the one before, so the even words and the odd ones take double steps apart. */
static void write_pairs(struct stream *s, uint8_t *out, size_t pairs)
{
    struct wide by = affine(MULTIPLIER, MULTIPLIER, (struct wide){0, 0});
    struct wide plus = affine(s->increment, MULTIPLIER, s->increment);
    struct wide even = affine(s->state, MULTIPLIER, s->increment), odd = s->state;
    for (uint64_t mask = s->mask; pairs--; out += 16) {
        odd = affine(odd, by, plus);
        store_word(out, output_of(even) & mask);
        store_word(out + 8, output_of(odd) & mask);
        even = affine(even, by, plus);
    }
    s->state = odd;
}

static void replace_zeros(uint8_t *out, size_t size, size_t lane)
{
    if (lane == 1)
        for (size_t i = 0; i < size; i++)
            out[i] |= !out[i];
    else
        for (size_t i = 0; i < size; i += 2)
            out[i] |= !(out[i] | out[i + 1]);
}

static uint8_t next_byte(struct stream *s)
{
    if (s->left % 8 == 0)
        s->word = next_word(s);
    return s->word >> 8 * (-s->left-- % 8);
}

void stream_draw(struct stream *s, uint8_t *out, size_t size)
{
    if (size > s->left) {
        for (; s->left >= 8; s->left -= 8)
            next_word(s);
        s->left = size > BLOCK_SIZE ? round_up(size, 8) : BLOCK_SIZE;
    }
    size_t done = 0;
    while (done < size && s->left % 8)
        out[done++] = next_byte(s);
    size_t pairs = (size - done) / 16;
    write_pairs(s, out + done, pairs);
    s->left -= 16 * pairs;
    for (done += 16 * pairs; done < size; done++)
        out[done] = next_byte(s);
    if (s->avoids_zero)
        replace_zeros(out, size, s->lane);
}
