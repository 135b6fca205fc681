/* Turns packed or interleaved video into planes of samples. */

#include <stdint.h>

#include "kernel.h"

/* Split interleaved 8-bit 4:2:2 video into planes. Each group has four bytes, in the order Cb, Y, Cr, Y. */
EXPORT void hntt_unpack_422(uint8_t *restrict luma, uint8_t *restrict cb, uint8_t *restrict cr,
                            const uint8_t *restrict samples, int64_t groups) {
    for (int64_t n = 0; n < groups; n++) {
        cb[n] = samples[4 * n], cr[n] = samples[4 * n + 2];
        luma[2 * n] = samples[4 * n + 1], luma[2 * n + 1] = samples[4 * n + 3];
    }
}

/* One vector of bytes gives up to one vector of samples, and a sample has bits in at most three bytes. */
enum { BYTES = 16, LANES = 8, PARTS = 3 };

/* Says where the bits of each sample lie in a window of bytes. unpacking.py fills it in, and has the same layout.
 * A part of a sample is (uint16_t)(window[byte] << up) >> down & mask. */
struct recipe {
    uint16_t byte[PARTS][LANES], up[PARTS][LANES], down[PARTS][LANES], mask[PARTS][LANES];
    int64_t window_bytes, window_samples;
};

static void unpack_plainly(const struct recipe *r, const uint8_t *window, uint16_t *samples, int64_t count) {
    for (int64_t n = 0, lane = 0; n < count; n++) {
        uint16_t sample = 0;
        for (int p = 0; p < PARTS; p++)
            sample |= (uint16_t)(window[r->byte[p][lane]] << r->up[p][lane]) >> r->down[p][lane] & r->mask[p][lane];
        samples[n] = sample;
        if (++lane == r->window_samples) lane = 0, window += r->window_bytes;
    }
}

/* There is one `unpack_windows` for each kind of processor. It reads BYTES bytes and writes LANES samples for
 * each window, and returns the number of windows that it unpacked. */
#if defined(__x86_64__)
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

AVX2 INLINE __m256i twice(const uint16_t lanes[LANES]) {
    return _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)lanes));
}

/* AVX2 cannot shift each 16-bit lane by its own amount, so the shifts are multiplications. */
AVX2 static int64_t unpack_windows(const struct recipe *r, const uint8_t *from, uint16_t *to, int64_t windows) {
    const int64_t bytes = r->window_bytes, samples = r->window_samples;
    __m256i pick[PARTS], up[PARTS], down[PARTS], mask[PARTS];
    for (int p = 0; p < PARTS; p++) {
        uint16_t picks[LANES], ups[LANES], downs[LANES];
        for (int lane = 0; lane < LANES; lane++) {
            picks[lane] = r->byte[p][lane] | 0x8000; /* the lane's high byte becomes 0 */
            ups[lane] = (uint16_t)(1 << r->up[p][lane]);
            downs[lane] = (uint16_t)(1 << (16 - r->down[p][lane]));
        }
        pick[p] = twice(picks), up[p] = twice(ups), down[p] = twice(downs), mask[p] = twice(r->mask[p]);
    }
    for (int64_t n = 0; n + 2 <= windows; n += 2, from += 2 * bytes, to += 2 * samples) {
        __m256i both = _mm256_castsi128_si256(_mm_loadu_si128((const __m128i *)from));
        both = _mm256_inserti128_si256(both, _mm_loadu_si128((const __m128i *)(from + bytes)), 1);
        __m256i all = _mm256_setzero_si256();
        for (int p = 0; p < PARTS; p++) {
            __m256i part = _mm256_mullo_epi16(_mm256_shuffle_epi8(both, pick[p]), up[p]);
            all = _mm256_or_si256(all, _mm256_and_si256(_mm256_mulhi_epu16(part, down[p]), mask[p]));
        }
        _mm_storeu_si128((__m128i *)to, _mm256_castsi256_si128(all));
        _mm_storeu_si128((__m128i *)(to + samples), _mm256_extracti128_si256(all, 1));
    }
    return windows / 2 * 2;
}
#define HAS_VECTORS(level) ((level) >= 1)
#elif defined(__aarch64__) && defined(__ARM_NEON)
#include <arm_neon.h>

static int64_t unpack_windows(const struct recipe *r, const uint8_t *from, uint16_t *to, int64_t windows) {
    const int64_t bytes = r->window_bytes, samples = r->window_samples;
    uint8x16_t pick[PARTS];
    int16x8_t shift[PARTS];
    uint16x8_t mask[PARTS];
    for (int p = 0; p < PARTS; p++) {
        pick[p] = vreinterpretq_u8_u16(vorrq_u16(vld1q_u16(r->byte[p]), vdupq_n_u16(0x8000))); /* 0x80 picks 0 */
        shift[p] = vreinterpretq_s16_u16(vsubq_u16(vld1q_u16(r->up[p]), vld1q_u16(r->down[p])));
        mask[p] = vld1q_u16(r->mask[p]);
    }
    for (int64_t n = 0; n < windows; n++, from += bytes, to += samples) {
        uint8x16_t window = vld1q_u8(from);
        uint16x8_t all = vdupq_n_u16(0);
        for (int p = 0; p < PARTS; p++)
            all = vbslq_u16(mask[p], vshlq_u16(vreinterpretq_u16_u8(vqtbl1q_u8(window, pick[p])), shift[p]), all);
        vst1q_u16(to, all);
    }
    return windows;
}
#define HAS_VECTORS(level) ((void)(level), 1)
#else
static int64_t unpack_windows(const struct recipe *r, const uint8_t *from, uint16_t *to, int64_t windows) {
    (void)r, (void)from, (void)to, (void)windows;
    return 0;
}
#define HAS_VECTORS(level) ((void)(level), 0)
#endif

/* Unpack `lines` of `width` samples. Only the first `line_bytes` of a line are read. */
EXPORT void hntt_unpack_bits(const struct recipe *r, const uint8_t *from, int64_t stride, int64_t line_bytes,
                             uint16_t *to, int64_t width, int64_t lines, int level) {
    int64_t windows = 0;
    if (HAS_VECTORS(level) && line_bytes >= BYTES && width >= LANES) {
        int64_t readable = (line_bytes - BYTES) / r->window_bytes, writable = (width - LANES) / r->window_samples;
        windows = 1 + (readable < writable ? readable : writable);
    }
    for (int64_t line = 0; line < lines; line++, from += stride, to += width) {
        int64_t done = windows ? unpack_windows(r, from, to, windows) : 0, samples = done * r->window_samples;
        unpack_plainly(r, from + done * r->window_bytes, to + samples, width - samples);
    }
}
