/* Computes the parities of repair data (docs/repair-format.md), and recovers lost samples from them. Recovery
 * works by peeling, which repeatedly solves an equation that has only one unknown. A sample's upper part is
 * what the code protects. It has six digits, and each parity is the XOR of 24 digits of other samples, which
 * are called its terms. Nothing here needs the key. */

#include <stdint.h>
#include <string.h>

#include "kernel.h"

enum { DIGITS = 6, TERMS = 24, ALL_DIGITS = (1 << DIGITS) - 1 };

/* The compiler does not vectorise plain loops over the terms, so the code uses explicit vector types. */
typedef uint8_t Bytes __attribute__((vector_size(32), aligned(1), may_alias));
typedef uint16_t BytePairs __attribute__((vector_size(32)));
typedef uint16_t Words __attribute__((vector_size(16), aligned(2), may_alias));
typedef uint32_t FourLanes __attribute__((aligned(1), may_alias));
typedef uint32_t EightRows __attribute__((vector_size(32), aligned(1), may_alias));
typedef uint64_t EightBytes __attribute__((aligned(1), may_alias));

/* XOR the four upper parts that supply this digit to the parities from `at` on. */
#define FOUR(Type, at, digit)                                                                                       \
    (*(const Type *)((at) - delays[digit]) ^ *(const Type *)((at) - delays[digit + DIGITS]) ^                       \
     *(const Type *)((at) - delays[digit + 2 * DIGITS]) ^ *(const Type *)((at) - delays[digit + 3 * DIGITS]))

/* XOR the terms into the parities, for the case where a digit is one bit and an upper part is one byte. */
INLINE void add_terms_of_bytes(uint8_t *parities, const uint8_t *upper, int64_t count, const int64_t *restrict delays) {
    int64_t n = 0;
    for (; n + 32 <= count; n += 32) {
        BytePairs sum = {0};
        for (int digit = 0; digit < DIGITS; digit++) sum ^= (BytePairs)FOUR(Bytes, upper + n, digit) >> digit;
        *(Bytes *)(parities + n) ^= (Bytes)sum & 1;
    }
    for (; n < count; n++)
        for (int digit = 0; digit < DIGITS; digit++) parities[n] ^= FOUR(uint8_t, upper + n, digit) >> digit & 1;
}

static void add_terms_of_words(uint8_t *parities, const uint16_t *upper, int64_t count, const int64_t *restrict delays,
                               int bits) {
    int64_t n = 0, mask = (1 << bits) - 1;
    for (; n + 8 <= count; n += 8) {
        Words sum = {0};
        for (int digit = 0; digit < DIGITS; digit++) sum ^= FOUR(Words, upper + n, digit) >> bits * digit;
        for (int k = 0; k < 8; k++) parities[n + k] ^= sum[k] & mask;
    }
    for (; n < count; n++)
        for (int digit = 0; digit < DIGITS; digit++) parities[n] ^= FOUR(uint16_t, upper + n, digit) >> bits * digit & mask;
}

/* Split 8-bit samples into upper parts and parities. A sample's level is a third of its value. The level
 * `unused` is skipped, so the levels above it count one lower. */
INLINE void split(uint8_t *restrict upper, uint8_t *restrict parities, const uint8_t *restrict samples, int64_t count,
                  uint8_t unused) {
    for (int64_t n = 0; n < count; n++) {
        uint8_t level = (uint8_t)((uint16_t)(samples[n] * 171) >> 9); /* a third, in arithmetic that vectorises well */
        level -= level >= unused;
        upper[n] = level >> 1, parities[n] = level & 1;
    }
}

/* A live stream spends much of its time in these two loops, so they are compiled for AVX2 as well. */
#ifdef __x86_64__
#define WIDE __attribute__((target("avx2"))) static
#else
#define WIDE static
#endif

WIDE void add_terms_wide(uint8_t *parities, const uint8_t *upper, int64_t count, const int64_t *delays) {
    add_terms_of_bytes(parities, upper, count, delays);
}

WIDE void split_wide(uint8_t *upper, uint8_t *parities, const uint8_t *samples, int64_t count, uint8_t unused) {
    split(upper, parities, samples, count, unused);
}

/* XOR its terms into each of `count` parities. The terms lie in `upper`, at the distances `delays` before the
 * parity's own position. `bits` is the width of a digit. `level` chooses the instruction set, and must not
 * exceed `hntt_best_level()`. */
EXPORT void hntt_add_terms(uint8_t *parities, const void *upper, int64_t count, const int64_t *delays, int bits, int level) {
    if (bits > 1) add_terms_of_words(parities, upper, count, delays, bits);
    else if (level) add_terms_wide(parities, upper, count, delays);
    else add_terms_of_bytes(parities, upper, count, delays);
}

/* Split `count` 8-bit samples into their upper parts and their parities. */
EXPORT void hntt_split(uint8_t *upper, uint8_t *parities, const uint8_t *samples, int64_t count, uint8_t unused, int level) {
    if (level) split_wide(upper, parities, samples, count, unused);
    else split(upper, parities, samples, count, unused);
}

/* The pad of one row of a stream is four bits. Multiplying by this, and masking, puts each in a byte of its own. */
enum { SPREAD = 0x00204081, LOW_BITS = 0x01010101 };

INLINE void add_pad(uint8_t *restrict parities, const uint8_t *restrict share, uint64_t size, uint64_t row, uint64_t stop) {
    const EightRows shifts = {0, 4, 8, 12, 16, 20, 24, 28};
    while (row < stop) {
        const uint8_t *at = share + row / (2 * size) * 8 + row / 2 % size;
        if (row % 8 || row + 8 > stop) {
            *(FourLanes *)parities ^= (uint32_t)(*at >> row % 2 * 4 & 15) * SPREAD & LOW_BITS;
            row += 1, parities += 4;
        } else {
            uint32_t bits = size == 2 ? (uint32_t)(at[0] | at[1] << 8) | (uint32_t)(at[8] | at[9] << 8) << 16 : *(const FourLanes *)at;
            *(EightRows *)parities ^= (((EightRows){0} + bits) >> shifts & 15) * SPREAD & LOW_BITS;
            row += 8, parities += 32;
        }
    }
}

INLINE void add_pad_of_any_size(uint8_t *parities, const uint8_t *share, int64_t size, int64_t first, int64_t stop) {
    if (size == 2) add_pad(parities, share, 2, first, stop);
    else if (size == 4) add_pad(parities, share, 4, first, stop);
    else add_pad(parities, share, 8, first, stop);
}

WIDE void add_pad_wide(uint8_t *parities, const uint8_t *share, int64_t size, int64_t first, int64_t stop) {
    add_pad_of_any_size(parities, share, size, first, stop);
}

/* XOR a stream's pad into rows of four parities, which are the rows from `first` to `stop` of their plane.
 * The plane takes `size` bytes of each 8-byte word of the pad. `share` points at those bytes of the first word. */
EXPORT void hntt_add_pad(uint8_t *parities, const uint8_t *share, int64_t size, int64_t first, int64_t stop, int level) {
    if (level) add_pad_wide(parities, share, size, first, stop);
    else add_pad_of_any_size(parities, share, size, first, stop);
}

/* Write the numbers of all lost lines of cells to `rows`, in order, and return how many there are. `cells` is
 * a grid of flags, `down` by `across`. A flagged cell has normally lost all four lines. The exceptions are
 * the `line_losses` cells whose rows and columns are in `places`, in raster order. Each of those has lost
 * only the line that `lines` gives for it. */
EXPORT int64_t hntt_list_rows(int64_t *rows, const uint8_t *cells, int64_t down, int64_t across, const int64_t *places,
                              const int64_t *lines, int64_t line_losses) {
    int64_t count = 0;
    for (int64_t strip = 0, next = 0; strip < down; strip++, cells += across) {
        if (!memchr(cells, 1, (size_t)across)) continue;
        const int64_t first = next;
        for (int line = 0; line < 4; line++) {
            next = first;
            for (int64_t column = 0; column < across; column++) {
                if (!cells[column]) continue;
                int has_line_loss = next < line_losses && places[2 * next] == strip && places[2 * next + 1] == column;
                if (!has_line_loss || lines[next] == line) rows[count++] = (4 * strip + line) * across + column;
                next += has_line_loss;
            }
        }
    }
    return count;
}

/* Holds a system of XOR equations. Each of its `rows` has `width` lanes, which are solved side by side.
 * erasures.py declares the same layout. */
struct system {
    int64_t rows, width, bits, wraps, delays[TERMS];
    uint8_t *rest;         /* for each row and lane: the XOR of its unknown terms */
    const uint8_t *usable; /* for each row: whether `rest` can be believed */
    uint8_t *open;         /* for each row: how many terms are unknown */
    uint32_t *which;       /* for each row: the XOR of those unknowns' numbers, so with one left, its number */
    uint32_t *ready;       /* a stack of the rows that can be solved next, with room for every row */
    int64_t losses;
    const int64_t *lost; /* the rows whose digits are unknown. Unknown 8k + j is digit j of the k-th */
    uint32_t *upper;     /* for each lost row and lane: the digits that are solved so far */
    uint8_t *solved;     /* for each lost row: a bit for each digit that is solved */
    int64_t used, closed, violated;
};

/* Return the row in whose equation the row `lost` appears as this term, or -1 if there is none. */
INLINE int64_t row_of(const struct system *s, int64_t lost, int term) {
    int64_t row = lost + s->delays[term];
    return row < s->rows ? row : s->wraps ? row - s->rows : -1;
}

/* A lost packet leaves a long run of lost rows, whose equations lie side by side too. So a stream's lost rows are
 * first taken in groups of eight neighbours, with a byte of one 64-bit number for each row's count or flag. */
enum { GROUP = 8, SWEEPS = 3 };
static const uint64_t ONES = 0x0101010101010101;

/* Return whether the eight lost rows from the k-th on are neighbours that can be solved as a group. */
INLINE int is_group(const struct system *s, int64_t k) {
    if (s->wraps || s->width != 4 || k + GROUP > s->losses) return 0;
    int64_t apart = 0;
    for (int n = 1; n < GROUP; n++) apart |= s->lost[k + n] - s->lost[k] - n;
    return !apart;
}

/* Count in `open` the unknown terms of each row. No count passes TERMS, so none carries into the next. */
INLINE void count_unknowns(const struct system *s) {
    for (int64_t k = 0, count, row; k < s->losses; k += count) {
        count = is_group(s, k) ? GROUP : 1;
        for (int term = 0; term < TERMS; term++) {
            int digit = term % DIGITS;
            if ((row = row_of(s, s->lost[k], term)) < 0) continue;
            if (count == GROUP && row + GROUP <= s->rows)
                *(EightBytes *)(s->open + row) += ~*(const EightBytes *)(s->solved + k) >> digit & ONES;
            else
                for (int64_t n = 0; n < count && row + n < s->rows; n++) s->open[row + n] += !(s->solved[k + n] >> digit & 1);
        }
    }
}

/* Solve one digit of the whole group that begins with the k-th lost row, if it is the only unknown in eight
 * neighbouring usable equations. Return whether it was solved. */
INLINE int solve_group(const struct system *s, int64_t k, int digit) {
    if (*(const EightBytes *)(s->solved + k) >> digit & ONES) return 0;
    int64_t from = -1;
    for (int term = digit; term < TERMS; term += DIGITS) {
        int64_t row = s->lost[k] + s->delays[term];
        if (row >= s->rows) continue;
        if (row + GROUP > s->rows) return 0;
        if (*(const EightBytes *)(s->open + row) == ONES && *(const EightBytes *)(s->usable + row) == ONES) from = row;
    }
    if (from < 0) return 0;
    const Bytes value = *(const Bytes *)(s->rest + 4 * from);
    uint8_t lanes[4 * GROUP];
    memcpy(lanes, &value, sizeof lanes);
    for (int lane = 0; lane < 4 * GROUP; lane++) s->upper[4 * k + lane] |= (uint32_t)lanes[lane] << s->bits * digit;
    *(EightBytes *)(s->solved + k) |= ONES << digit;
    for (int term = digit; term < TERMS; term += DIGITS) {
        int64_t row = s->lost[k] + s->delays[term];
        if (row < s->rows) *(Bytes *)(s->rest + 4 * row) ^= value, *(EightBytes *)(s->open + row) -= ONES;
    }
    return 1;
}

/* Solve what a few sweeps over the groups can, and return how many equations that used. */
INLINE int64_t peel_groups(const struct system *s) {
    int64_t used = 0;
    for (int sweep = 0; sweep < SWEEPS; sweep++)
        for (int64_t k = 0; k < s->losses; k++) {
            if (s->solved[k] == ALL_DIGITS || !is_group(s, k)) continue;
            for (int digit = 0; digit < DIGITS; digit++) used += GROUP * solve_group(s, k, digit);
            k += GROUP - 1;
        }
    return used;
}

/* Fill in `which`, but only for the rows that have an unknown term. The others are never read. */
INLINE void name_unknowns(const struct system *s) {
    for (int is_cleared = 0; is_cleared < 2; is_cleared++)
        for (int64_t k = 0, row; k < s->losses; k++)
            for (int digit = 0; digit < DIGITS && s->solved[k] != ALL_DIGITS; digit++)
                for (int term = digit; term < TERMS && !(s->solved[k] >> digit & 1); term += DIGITS)
                    if ((row = row_of(s, s->lost[k], term)) >= 0)
                        s->which[row] = is_cleared ? s->which[row] ^ (uint32_t)(8 * k + digit) : 0;
}

INLINE void peel(struct system *given, int64_t width) {
    const struct system copy = *given, *s = &copy; /* which no store through a pointer can change */
    count_unknowns(s);
    int64_t waiting = 0, used = peel_groups(s), row;
    name_unknowns(s);
    for (const uint8_t *at = s->open; (at = memchr(at, 1, (size_t)(s->open + s->rows - at))); at++)
        if (s->usable[at - s->open]) s->ready[waiting++] = (uint32_t)(at - s->open);

    while (waiting) {
        int64_t from = s->ready[--waiting];
        if (s->open[from] != 1) continue;
        uint32_t unknown = s->which[from], k = unknown / 8, digit = unknown % 8;
        uint8_t value[16], sum[16];
        memcpy(value, s->rest + from * width, (size_t)width);
        for (int64_t lane = 0; lane < width; lane++) s->upper[k * width + lane] |= (uint32_t)value[lane] << s->bits * digit;
        s->solved[k] |= 1 << digit, used++;
        for (int term = digit; term < TERMS; term += DIGITS) {
            if ((row = row_of(s, s->lost[k], term)) < 0) continue;
            memcpy(sum, s->rest + row * width, (size_t)width);
            for (int64_t lane = 0; lane < width; lane++) sum[lane] ^= value[lane];
            memcpy(s->rest + row * width, sum, (size_t)width);
            s->which[row] ^= unknown;
            if (--s->open[row] == 1 && s->usable[row]) s->ready[waiting++] = (uint32_t)row;
        }
    }

    /* There are under 2^29 rows, so these counts fit in 32 bits, and the loop vectorises for rows of four lanes. */
    uint32_t closed = 0, violated = 0;
    for (row = 0; row < s->rows; row++) {
        uint32_t is_closed = (s->open[row] == 0) & s->usable[row], any = 0;
        for (int64_t lane = 0; lane + 4 <= width; lane += 4) any |= *(const FourLanes *)(s->rest + row * width + lane);
        for (int64_t lane = width / 4 * 4; lane < width; lane++) any |= s->rest[row * width + lane];
        closed += is_closed, violated += is_closed & (any != 0);
    }
    given->used = used, given->closed = closed, given->violated = violated;
}

/* Solve each usable equation that has one unknown, until no such equation is left. `open` must start as
 * zeros. Afterwards, `used` counts the rows that solved an unknown, `closed` counts the usable rows that have
 * no unknown left, and `violated` counts the closed rows whose equation does not hold. */
EXPORT void hntt_peel(struct system *s) {
    if (s->width == 4) peel(s, 4);
    else if (s->width == 16) peel(s, 16);
    else peel(s, s->width);
}
