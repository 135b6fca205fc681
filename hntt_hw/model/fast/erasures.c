/* The erasure code of repair data (docs/repair-format.md): its checks, and peeling. It needs no key. */

#include <stdint.h>
#include <string.h>

#include "kernel.h"

enum { DIGITS = 6, TERMS = 24 };

/* The compiler leaves plain loops over the terms unvectorised, so these are vectors by name. */
typedef uint8_t Bytes __attribute__((vector_size(32), aligned(1), may_alias));
typedef uint16_t BytePairs __attribute__((vector_size(32)));
typedef uint16_t Words __attribute__((vector_size(16), aligned(2), may_alias));
typedef uint32_t FourLanes __attribute__((aligned(1), may_alias));

/* The XOR of the four terms of a digit, for the checks from `at` on. */
#define FOUR(Type, at, digit)                                                                                       \
    (*(const Type *)((at) - delays[digit]) ^ *(const Type *)((at) - delays[digit + DIGITS]) ^                       \
     *(const Type *)((at) - delays[digit + 2 * DIGITS]) ^ *(const Type *)((at) - delays[digit + 3 * DIGITS]))

/* Where a digit is one bit, upper parts are bytes. */
INLINE void add_terms_of_bytes(uint8_t *checks, const uint8_t *upper, int64_t count, const int64_t *restrict delays) {
    int64_t n = 0;
    for (; n + 32 <= count; n += 32) {
        BytePairs sum = {0};
        for (int digit = 0; digit < DIGITS; digit++) sum ^= (BytePairs)FOUR(Bytes, upper + n, digit) >> digit;
        *(Bytes *)(checks + n) ^= (Bytes)sum & 1;
    }
    for (; n < count; n++)
        for (int digit = 0; digit < DIGITS; digit++) checks[n] ^= FOUR(uint8_t, upper + n, digit) >> digit & 1;
}

static void add_terms_of_words(uint8_t *checks, const uint16_t *upper, int64_t count, const int64_t *restrict delays,
                               int bits) {
    int64_t n = 0, mask = (1 << bits) - 1;
    for (; n + 8 <= count; n += 8) {
        Words sum = {0};
        for (int digit = 0; digit < DIGITS; digit++) sum ^= FOUR(Words, upper + n, digit) >> bits * digit;
        for (int k = 0; k < 8; k++) checks[n + k] ^= sum[k] & mask;
    }
    for (; n < count; n++)
        for (int digit = 0; digit < DIGITS; digit++) checks[n] ^= FOUR(uint16_t, upper + n, digit) >> bits * digit & mask;
}

/* One level, `unused`, is skipped. */
INLINE void split(uint8_t *restrict upper, uint8_t *restrict checks, const uint8_t *restrict samples, int64_t count,
                  uint8_t unused) {
    for (int64_t n = 0; n < count; n++) {
        uint8_t level = (uint8_t)((uint16_t)(samples[n] * 171) >> 9); /* a third, in arithmetic that vectorises well */
        level -= level >= unused;
        upper[n] = level >> 1, checks[n] = level & 1;
    }
}

/* A live stream spends much of its time in these two loops, so they are compiled for AVX2 as well. */
#ifdef __x86_64__
#define WIDE __attribute__((target("avx2"))) static
#else
#define WIDE static
#endif

WIDE void add_terms_wide(uint8_t *checks, const uint8_t *upper, int64_t count, const int64_t *delays) {
    add_terms_of_bytes(checks, upper, count, delays);
}

WIDE void split_wide(uint8_t *upper, uint8_t *checks, const uint8_t *samples, int64_t count, uint8_t unused) {
    split(upper, checks, samples, count, unused);
}

/* XOR into each of `count` checks its terms, which lie `delays` before it in `upper`. A digit has `bits`.
 * `level` is that of `hntt_best_level`, or lower. */
EXPORT void hntt_add_terms(uint8_t *checks, const void *upper, int64_t count, const int64_t *delays, int bits, int level) {
    if (bits > 1) add_terms_of_words(checks, upper, count, delays, bits);
    else if (level) add_terms_wide(checks, upper, count, delays);
    else add_terms_of_bytes(checks, upper, count, delays);
}

/* Split `count` 8-bit samples into their upper parts and their checks. */
EXPORT void hntt_split(uint8_t *upper, uint8_t *checks, const uint8_t *samples, int64_t count, uint8_t unused, int level) {
    if (level) split_wide(upper, checks, samples, count, unused);
    else split(upper, checks, samples, count, unused);
}

/* Equations in `rows` of `width` lanes, which are solved side by side. erasures.py has the same layout. */
struct system {
    int64_t rows, width, bits, wraps, delays[TERMS];
    uint8_t *rest;         /* for each row and lane: the XOR of its unknown terms */
    const uint8_t *usable; /* for each row: whether `rest` can be believed */
    uint8_t *open;         /* for each row: how many terms are unknown */
    uint32_t *which;       /* for each row: the XOR of those unknowns' numbers, so with one left, its number */
    uint32_t *ready;       /* room for every row */
    int64_t losses;
    const int64_t *lost; /* the rows whose digits are unknown. Unknown 8k + j is digit j of the k-th */
    uint32_t *upper;     /* for each of those and each lane: its digits so far */
    uint8_t *solved;     /* for each of those: a bit for each digit */
    int64_t used, closed, violated;
};

/* The row that has this term of an unknown, or -1. */
INLINE int64_t row_of(const struct system *s, int64_t lost, int term) {
    int64_t row = lost + s->delays[term];
    return row < s->rows ? row : s->wraps ? row - s->rows : -1;
}

INLINE void peel(struct system *given, int64_t width) {
    const struct system copy = *given, *s = &copy; /* which no store through a pointer can change */
    int64_t waiting = 0, used = 0, row;
    for (int term = 0; term < TERMS; term++)
        for (int64_t k = 0, digit = term % DIGITS; k < s->losses; k++)
            if (!(s->solved[k] >> digit & 1) && (row = row_of(s, s->lost[k], term)) >= 0)
                s->open[row]++, s->which[row] ^= (uint32_t)(8 * k + digit);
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

/* Solve each usable equation that has one unknown, until there is none. `open` and `which` must start as zeros.
 * Then count the rows that were `used` so, the usable rows that have no unknown left, and those of them that do not hold. */
EXPORT void hntt_peel(struct system *s) {
    if (s->width == 4) peel(s, 4);
    else if (s->width == 16) peel(s, 16);
    else peel(s, s->width);
}
