/* The erasure code of repair data (docs/repair-format.md): its checks, and peeling. It needs no key. */

#include <stdint.h>

#include "kernel.h"

enum { DIGITS = 6, TERMS = 24 };

/* XOR into each of `count` checks its terms, which lie `delays` before it in `upper`. */
#define DEFINE_ADD_TERMS(name, Upper)                                                                               \
    INLINE void name(uint8_t *restrict checks, const Upper *upper, int64_t count, const int64_t *delays, int bits) { \
        for (int64_t first = 0; first < count; first += 4096) {                                                     \
            int64_t end = first + 4096 < count ? first + 4096 : count;                                              \
            for (int digit = 0; digit < DIGITS; digit++) {                                                          \
                const Upper *a = upper - delays[digit], *b = upper - delays[digit + DIGITS];                        \
                const Upper *c = upper - delays[digit + 2 * DIGITS], *d = upper - delays[digit + 3 * DIGITS];       \
                const Upper mask = (Upper)(((1 << bits) - 1) << bits * digit);                                      \
                if (bits == 1)                                                                                      \
                    for (int64_t n = first; n < end; n++) checks[n] ^= (Upper)((a[n] ^ b[n] ^ c[n] ^ d[n]) & mask) != 0; \
                else                                                                                                \
                    for (int64_t n = first; n < end; n++) checks[n] ^= ((a[n] ^ b[n] ^ c[n] ^ d[n]) & mask) >> bits * digit; \
            }                                                                                                       \
        }                                                                                                           \
    }

DEFINE_ADD_TERMS(add_terms_of_bytes, uint8_t)
DEFINE_ADD_TERMS(add_terms_of_words, uint16_t)

/* Upper parts are bytes where a digit has one bit, and otherwise words. */
EXPORT void hntt_add_terms(uint8_t *checks, const void *upper, int64_t count, const int64_t *delays, int bits) {
    if (bits == 1) add_terms_of_bytes(checks, upper, count, delays, 1);
    else add_terms_of_words(checks, upper, count, delays, bits);
}

/* Equations in `rows` of `width` lanes, which are solved side by side. erasures.py has the same layout. */
struct system {
    int64_t rows, width, wraps, delays[TERMS];
    uint8_t *rest;         /* for each row and lane: the XOR of its unknown terms */
    const uint8_t *usable; /* for each row: whether `rest` can be believed */
    uint8_t *open;         /* for each row: how many terms are unknown */
    uint32_t *which;       /* for each row: the XOR of those unknowns' numbers, so with one left, its number */
    uint32_t *ready;       /* room for every row */
    int64_t losses;
    const int64_t *lost; /* the rows whose digits are unknown. Unknown 6k + j is digit j of the k-th */
    uint8_t *digits;     /* for each unknown and lane */
    uint8_t *solved;     /* for each unknown */
    int64_t closed, violated;
};

/* The row that has this term of an unknown, or -1. */
INLINE int64_t row_of(const struct system *s, int64_t lost, int term) {
    int64_t row = lost + s->delays[term];
    return row < s->rows ? row : s->wraps ? row - s->rows : -1;
}

INLINE void peel(struct system *given, int64_t width) {
    const struct system copy = *given, *s = &copy; /* which no store through a pointer can change */
    int64_t waiting = 0, closed = 0, violated = 0, row;
    for (int term = 0; term < TERMS; term++)
        for (int64_t k = 0; k < s->losses; k++) {
            uint32_t unknown = (uint32_t)(DIGITS * k + term % DIGITS);
            if (!s->solved[unknown] && (row = row_of(s, s->lost[k], term)) >= 0) s->open[row]++, s->which[row] ^= unknown;
        }
    for (row = 0; row < s->rows; row++) {
        s->ready[waiting] = (uint32_t)row;
        waiting += s->open[row] == 1 && s->usable[row];
    }

    while (waiting) {
        int64_t from = s->ready[--waiting];
        if (s->open[from] != 1) continue;
        uint32_t unknown = s->which[from];
        uint8_t value[16];
        for (int64_t lane = 0; lane < width; lane++) value[lane] = s->rest[from * width + lane];
        for (int64_t lane = 0; lane < width; lane++) s->digits[unknown * width + lane] = value[lane];
        s->solved[unknown] = 1;
        for (int term = unknown % DIGITS; term < TERMS; term += DIGITS) {
            if ((row = row_of(s, s->lost[unknown / DIGITS], term)) < 0) continue;
            for (int64_t lane = 0; lane < width; lane++) s->rest[row * width + lane] ^= value[lane];
            s->which[row] ^= unknown;
            if (--s->open[row] == 1 && s->usable[row]) s->ready[waiting++] = (uint32_t)row;
        }
    }

    for (row = 0; row < s->rows; row++) {
        uint8_t any = 0, is_closed = (s->open[row] == 0) & s->usable[row];
        for (int64_t lane = 0; lane < width; lane++) any |= s->rest[row * width + lane];
        closed += is_closed, violated += is_closed & (any != 0);
    }
    given->closed = closed, given->violated = violated;
}

/* Solve each usable equation that has one unknown, until there is none. `open` and `which` must start as zeros.
 * Then count the usable rows that have no unknown left, and those of them that do not hold. */
EXPORT void hntt_peel(struct system *s) {
    if (s->width == 4) peel(s, 4);
    else if (s->width == 16) peel(s, 16);
    else peel(s, s->width);
}
