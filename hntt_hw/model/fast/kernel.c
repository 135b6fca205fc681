/* Marks and checks rows of blocks with the keyed scheme (docs/format.md), as the model's fast path. The loops
 * are written plainly, so that the compiler can vectorise them. They are compiled once for each instruction
 * set, and `hntt_best_level` says which sets this processor has. */

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "kernel.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the kernel reads samples as little-endian words"
#endif

enum { RUN = 64 }; /* blocks that are worked on together */

struct samples {
    uint8_t *first;
    int64_t down, across; /* in bytes */
};

/* Describes one plane that is to be marked or checked. kernel.py declares the same layout. */
struct job {
    uint64_t state[4]; /* SipHash's state after it has absorbed the header */
    uint8_t tile[64];  /* the trits that carry the image ID, for a tile of 8 by 8 blocks */
    struct samples plane, alpha;
    uint8_t *tampered; /* receives a flag for each whole block; if null, the plane is marked instead */
    int64_t width, height, depth, number;
};

struct state {
    uint64_t v0, v1, v2, v3;
};

INLINE uint64_t turned(uint64_t v, int bits) { return v << bits | v >> (64 - bits); }

INLINE struct state sip_round(struct state s) {
    s.v0 += s.v1, s.v2 += s.v3;
    s.v1 = turned(s.v1, 13) ^ s.v0, s.v3 = turned(s.v3, 16) ^ s.v2, s.v0 = turned(s.v0, 32);
    s.v2 += s.v1, s.v0 += s.v3;
    s.v1 = turned(s.v1, 17) ^ s.v2, s.v3 = turned(s.v3, 21) ^ s.v0, s.v2 = turned(s.v2, 32);
    return s;
}

INLINE struct state absorb(struct state s, uint64_t word) {
    s.v3 ^= word;
    s = sip_round(sip_round(s));
    s.v0 ^= word;
    return s;
}

/* Absorb the last word of a message, and return the tag. `place` holds the block's column, row and plane.
 * `words` is the number of words between the header and `place`, which gives the message's length. */
INLINE uint64_t finish(struct state s, uint64_t place, uint64_t words) {
    s = absorb(s, place | (24 + 8 * words + 7) << 56);
    s.v2 ^= 0xff;
    s = sip_round(sip_round(sip_round(sip_round(s))));
    return s.v0 ^ s.v1 ^ s.v2 ^ s.v3;
}

INLINE uint16_t sample_at(const struct samples *from, int64_t y, int64_t x, size_t bytes) {
    uint16_t value = 0;
    memcpy(&value, from->first + y * from->down + x * from->across, bytes);
    return value;
}

/* Return a cell's tag, reading one sample at a time. This slow path can handle a cell that has leftover
 * samples at the picture's edge, or that is not opaque. */
static uint64_t odd_tag(const struct job *job, int64_t row, int64_t column, uint64_t place) {
    size_t bytes = job->depth == 8 ? 1 : 2, length = 0;
    uint16_t white = (uint16_t)((1 << job->depth) - 1);
    int64_t top = 4 * row, bottom = row == job->height / 4 - 1 ? job->height : top + 4;
    int64_t left = 4 * column, right = column == job->width / 4 - 1 ? job->width : left + 4;
    uint64_t message[25] = {0};
    int seen = 0;
#define EACH(y_end, x_end) for (int64_t y = top; y < (y_end); y++) for (int64_t x = left; x < (x_end); x++)
#define PUT(value) { uint16_t v = (value); memcpy((uint8_t *)message + length, &v, bytes); length += bytes; }
    EACH(top + 4, left + 4) {
        uint16_t d = sample_at(&job->plane, y, x, bytes) / 3 * 3;
        PUT(d < white - 3 ? d : white - 3)
    }
    EACH(bottom, right) if (y >= top + 4 || x >= left + 4) PUT(sample_at(&job->plane, y, x, bytes))
    if (job->alpha.first) EACH(bottom, right) seen |= sample_at(&job->alpha, y, x, bytes) != white;
    if (seen) EACH(bottom, right) PUT(sample_at(&job->alpha, y, x, bytes))

    struct state s = {job->state[0], job->state[1], job->state[2], job->state[3]};
    size_t words = (length + 7) / 8;
    for (size_t n = 0; n < words; n++) s = absorb(s, message[n]);
    return finish(s, place, words);
}

/* Turn 16 bits of a tag into four trits of the watermark w, one in each byte. The bytes are not yet reduced
 * modulo 3, and each is at most 6. */
INLINE uint32_t spread(uint32_t bits) {
    bits = (bits & 0x3333) + (bits >> 2 & 0x3333);
    bits = (bits | bits << 8) & 0x00ff00ff;
    return (bits | bits << 4) & 0x0f0f0f0f;
}

/* Multiply a row of four bytes by the transform's matrix H. No byte overflows, because after the transforms
 * of both the columns and the rows a byte is at most 6 * 6 * 6. */
INLINE uint32_t times_h(uint32_t bytes) {
    uint32_t b = bytes >> 8 & 255, c = bytes >> 16 & 255, d = bytes >> 24, all = (bytes & 255) + b + c + d;
    return all | (all + c + d) << 8 | (all + b + d) << 16 | (all + b + c) << 24;
}

/* Compute the transformed watermark T(w) from a tag and a trit of the image ID. The result is stored as block
 * `n` of `lines`, in four lines of four bytes that are not yet reduced modulo 3. */
INLINE void transform_one(uint64_t tag, uint32_t id, uint32_t lines[4][RUN], int n) {
    uint32_t low = ((uint32_t)tag & ~15u) | id, high = (uint32_t)(tag >> 32);
    uint32_t a = spread(low), b = spread(low >> 16), c = spread(high), d = spread(high >> 16), all = a + b + c + d;
    lines[0][n] = times_h(all), lines[1][n] = times_h(all + c + d);
    lines[2][n] = times_h(all + b + d), lines[3][n] = times_h(all + b + c);
}

INLINE void transform(const uint64_t tags[RUN], const uint8_t id_row[8], uint32_t lines[4][RUN]) {
    uint32_t ids[RUN];
    for (int n = 0; n < RUN; n += 8)
        for (int k = 0; k < 8; k++) ids[n + k] = id_row[k];
    for (int n = 0; n < RUN; n++) transform_one(tags[n], ids[n], lines, n);
}

/* Copy `count` samples that lie `step` bytes apart. Each common step has its own loop, which the compiler
 * turns into vector shuffles. */
#define STRIDED(to, to_step, from, from_step, step, count, bytes)                                                   \
    do {                                                                                                            \
        if (step == bytes) memcpy(to, from, (size_t)(count) * bytes);                                                \
        else if (step == 2 * bytes) for (int64_t k = 0, s = 2 * bytes; k < count; k++) memcpy(to + k * (to_step), from + k * (from_step), bytes); \
        else if (step == 3 * bytes) for (int64_t k = 0, s = 3 * bytes; k < count; k++) memcpy(to + k * (to_step), from + k * (from_step), bytes); \
        else if (step == 4 * bytes) for (int64_t k = 0, s = 4 * bytes; k < count; k++) memcpy(to + k * (to_step), from + k * (from_step), bytes); \
        else for (int64_t k = 0, s = step; k < count; k++) memcpy(to + k * (to_step), from + k * (from_step), bytes); \
    } while (0)

INLINE void fetch(void *line, const struct samples *from, int64_t y, int64_t x, int64_t count, int64_t bytes) {
    uint8_t *restrict to = line;
    const uint8_t *restrict source = from->first + y * from->down + x * from->across;
    STRIDED(to, bytes, source, s, from->across, count, bytes);
}

INLINE void store(const void *line, const struct samples *to, int64_t y, int64_t x, int64_t count, int64_t bytes) {
    const uint8_t *restrict source = line;
    uint8_t *restrict target = to->first + y * to->down + x * to->across;
    STRIDED(target, s, source, bytes, to->across, count, bytes);
}

/* Absorb a block's four lines into the hash. Each line has four samples of `bytes` bytes each. */
INLINE struct state absorb_lines(struct state s, uint64_t a, uint64_t b, uint64_t c, uint64_t d, size_t bytes) {
    if (bytes == 1) return absorb(absorb(s, a | b << 32), c | d << 32);
    return absorb(absorb(absorb(absorb(s, a), b), c), d);
}
#define ABSORB_BLOCK(s, lines, n) \
    absorb_lines(s, lines[0].line[n], lines[1].line[n], lines[2].line[n], lines[3].line[n], sizeof lines[0].sample[0])

/* Define a function that marks or checks up to RUN blocks of one row. `Line` is an integer type that is as
 * wide as four `Sample`s. */
#define DEFINE_RUN(name, Sample, Line)                                                                              \
    INLINE void name(const struct job *job, int64_t row, int64_t first, int64_t count) {                            \
        union { Sample sample[4 * RUN]; Line line[RUN]; } x[4], d[4], alpha[4], clear;                              \
        union { uint32_t line[4][RUN]; uint8_t byte[4][4 * RUN]; } r;                                               \
        uint64_t tags[RUN], place = (uint64_t)first | (uint64_t)row << 24 | (uint64_t)job->number << 48;            \
        const struct state header = {job->state[0], job->state[1], job->state[2], job->state[3]};                   \
        const Sample white = (Sample)((1 << job->depth) - 1), most = white - 3;                                     \
        const uint64_t block_words = 2 * sizeof(Sample);                                                            \
        if (count < RUN) memset(x, 0, sizeof x);                                                                    \
        for (int i = 0; i < 4; i++) {                                                                               \
            fetch(&x[i], &job->plane, 4 * row + i, 4 * first, 4 * count, sizeof(Sample));                           \
            for (int k = 0; k < 4 * RUN; k++) {                                                                     \
                Sample divisible = (Sample)(x[i].sample[k] / 3 * 3);                                                \
                d[i].sample[k] = divisible < most ? divisible : most;                                               \
            }                                                                                                       \
        }                                                                                                           \
                                                                                                                    \
        /* A cell that is not opaque has its alpha in its message too. `clear` is not 0 for those cells. */         \
        int64_t clear_cells = 0;                                                                                    \
        if (job->alpha.first) {                                                                                     \
            if (count < RUN) memset(alpha, 0, sizeof alpha);                                                        \
            memset(&clear, 0, sizeof clear);                                                                        \
            for (int i = 0; i < 4; i++) {                                                                           \
                fetch(&alpha[i], &job->alpha, 4 * row + i, 4 * first, 4 * count, sizeof(Sample));                   \
                for (int k = 0; k < 4 * RUN; k++) clear.sample[k] |= alpha[i].sample[k] ^ white;                    \
            }                                                                                                       \
            for (int n = 0; n < count; n++) clear_cells += clear.line[n] != 0;                                      \
        }                                                                                                           \
        if (clear_cells < count)                                                                                    \
            for (int n = 0; n < RUN; n++) tags[n] = finish(ABSORB_BLOCK(header, d, n), place + n, block_words);     \
        if (clear_cells) {                                                                                          \
            uint64_t longer[RUN];                                                                                   \
            for (int n = 0; n < RUN; n++)                                                                           \
                longer[n] = finish(ABSORB_BLOCK(ABSORB_BLOCK(header, d, n), alpha, n), place + n, 2 * block_words); \
            for (int n = 0; n < RUN; n++) tags[n] = clear_cells == count || clear.line[n] ? longer[n] : tags[n];    \
        }                                                                                                           \
                                                                                                                    \
        /* The cells of the last row and the last column may have further samples. */                               \
        if (row == job->height / 4 - 1 && job->height % 4)                                                          \
            for (int n = 0; n < count; n++) tags[n] = odd_tag(job, row, first + n, place + n);                      \
        else if (first + count == job->width / 4 && job->width % 4)                                                 \
            tags[count - 1] = odd_tag(job, row, first + count - 1, place + count - 1);                              \
                                                                                                                    \
        transform(tags, job->tile + row % 8 * 8, r.line);                                                           \
        for (int i = 0; i < 4; i++)                                                                                 \
            for (int k = 0; k < 4 * RUN; k++) d[i].sample[k] += (uint8_t)(r.byte[i][k] % 3);                        \
        if (job->tampered) {                                                                                        \
            uint8_t *flags = job->tampered + row * (job->width / 4) + first;                                        \
            for (int n = 0; n < count; n++)                                                                         \
                flags[n] = ((x[0].line[n] ^ d[0].line[n]) | (x[1].line[n] ^ d[1].line[n]) |                         \
                            (x[2].line[n] ^ d[2].line[n]) | (x[3].line[n] ^ d[3].line[n])) != 0;                    \
        } else {                                                                                                    \
            for (int i = 0; i < 4; i++) store(&d[i], &job->plane, 4 * row + i, 4 * first, 4 * count, sizeof(Sample)); \
        }                                                                                                           \
    }

DEFINE_RUN(run_of_bytes, uint8_t, uint32_t)
DEFINE_RUN(run_of_words, uint16_t, uint64_t)

/* Return the tag of any cell. There is a faster path for an 8-bit plane without alpha or leftover samples,
 * where the block's rounded-down samples `d` are just two words of the message. */
INLINE uint64_t tag_of(const struct job *job, int64_t row, int64_t column, const uint16_t d[16]) {
    uint64_t place = (uint64_t)column | (uint64_t)row << 24 | (uint64_t)job->number << 48, words[2] = {0, 0};
    if (job->depth > 8 || job->alpha.first || job->width % 4 || job->height % 4) return odd_tag(job, row, column, place);
    for (int k = 0; k < 16; k++) words[k / 8] |= (uint64_t)d[k] << 8 * (k % 8);
    const struct state header = {job->state[0], job->state[1], job->state[2], job->state[3]};
    return finish(absorb(absorb(header, words[0]), words[1]), place, 2);
}

/* Read a cell's block into `x`, and put the marked form of that block in `marked`. */
INLINE void mark_cell(const struct job *job, const int64_t cell[2], uint16_t x[16], uint16_t marked[16], size_t bytes) {
    uint16_t most = (uint16_t)((1 << job->depth) - 4);
    uint32_t lines[4][RUN];
    for (int k = 0; k < 16; k++) x[k] = sample_at(&job->plane, 4 * cell[0] + k / 4, 4 * cell[1] + k % 4, bytes);
    for (int k = 0; k < 16; k++) marked[k] = x[k] / 3 * 3 < most ? x[k] / 3 * 3 : most;
    transform_one(tag_of(job, cell[0], cell[1], marked), job->tile[cell[0] % 8 * 8 + cell[1] % 8], lines, 0);
    for (int k = 0; k < 16; k++) marked[k] += (uint8_t)(lines[k / 4][0] >> 8 * (k % 4)) % 3;
}

INLINE void put_line(const struct job *job, const int64_t cell[2], int64_t line, const uint16_t four[4], size_t bytes) {
    uint8_t *first = job->plane.first + (4 * cell[0] + line) * job->plane.down + 4 * cell[1] * job->plane.across;
    for (int k = 0; k < 4; k++) memcpy(first + k * job->plane.across, four + k, bytes);
}

/* Mark `count` cells, each given as its row and its column. */
EXPORT void hntt_cells(const struct job *job, const int64_t (*cells)[2], int64_t count) {
    size_t bytes = job->depth == 8 ? 1 : 2;
    for (int64_t n = 0; n < count; n++) {
        uint16_t x[16], marked[16];
        mark_cell(job, cells[n], x, marked, bytes);
        for (int line = 0; line < 4; line++) put_line(job, cells[n], line, marked + 4 * line, bytes);
    }
}

INLINE void complete(const struct job *job, const int64_t (*cells)[2], int64_t count, const int8_t *lines,
                     const uint16_t (*guesses)[4], uint8_t *kept, size_t bytes) {
    for (int64_t n = 0; n < count; n++) {
        uint16_t x[16], marked[16], zeros[4] = {0};
        put_line(job, cells[n], lines[n], guesses[n], bytes);
        mark_cell(job, cells[n], x, marked, bytes);
        memcpy(x + 4 * lines[n], marked + 4 * lines[n], sizeof zeros);
        kept[n] = !memcmp(x, marked, sizeof x);
        put_line(job, cells[n], lines[n], kept[n] ? marked + 4 * lines[n] : zeros, bytes);
    }
}

/* Try a guess for the lost line of each cell, whose number is in `lines`. If the other three lines then
 * verify, the guess is marked and stored, and the cell's flag in `kept` is set. Otherwise the line is left as
 * zeros. */
EXPORT void hntt_complete(const struct job *job, const int64_t (*cells)[2], int64_t count, const int8_t *lines,
                          const uint16_t (*guesses)[4], uint8_t *kept) {
    if (job->depth == 8) complete(job, cells, count, lines, guesses, kept, 1);
    else complete(job, cells, count, lines, guesses, kept, 2);
}

/* Compute `count` words of the pad, the key-dependent bits that are XORed into repair data. The message for
 * the first word ends in `first`, and that value rises by one for each further word. */
EXPORT void hntt_pad(const uint64_t state[4], uint64_t first, int64_t count, uint64_t *restrict words) {
    const struct state header = {state[0], state[1], state[2], state[3]};
    for (int64_t n = 0; n < count; n++) words[n] = finish(header, first + n, 0);
}

#define DEFINE_ROWS(name, attributes)                                                                               \
    attributes static void name(const struct job *job, int64_t row, int64_t end) {                                  \
        for (int64_t columns = job->width / 4; row < end; row++)                                                    \
            for (int64_t first = 0; first < columns; first += RUN) {                                                \
                int64_t count = columns - first < RUN ? columns - first : RUN;                                      \
                if (job->depth == 8) run_of_bytes(job, row, first, count);                                          \
                else run_of_words(job, row, first, count);                                                          \
            }                                                                                                       \
    }

DEFINE_ROWS(rows_baseline, )

#ifdef __x86_64__
#include <cpuid.h>

DEFINE_ROWS(rows_avx2, __attribute__((target("avx2"))))
DEFINE_ROWS(rows_avx512, __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl"))))

/* Return the best instruction set that can be used: 0 for the baseline, 1 for AVX2 and 2 for AVX-512. A set
 * counts only if the operating system saves its wide registers. */
EXPORT int hntt_best_level(void) {
    unsigned a, b, c, d, saved, wide = bit_AVX512F | bit_AVX512BW | bit_AVX512DQ | bit_AVX512VL;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE)) return 0;
    __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !(b & bit_AVX2) || (saved & 0x06) != 0x06) return 0;
    return (b & wide) == wide && (saved & 0xe0) == 0xe0 ? 2 : 1;
}

/* Mark or check the rows of blocks from `row` to `end` - 1, with the instruction set `level`. */
EXPORT void hntt_rows(const struct job *job, int64_t row, int64_t end, int level) {
    (level == 2 ? rows_avx512 : level == 1 ? rows_avx2 : rows_baseline)(job, row, end);
}
#else
EXPORT int hntt_best_level(void) { return 0; }

EXPORT void hntt_rows(const struct job *job, int64_t row, int64_t end, int level) {
    (void)level;
    rows_baseline(job, row, end);
}
#endif
