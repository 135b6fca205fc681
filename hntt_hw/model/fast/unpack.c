/* Separating the planes of video that arrives interleaved. */

#include <stdint.h>

#include "kernel.h"

/* Each of the `groups` has four bytes, in the order Cb, Y, Cr, Y. */
EXPORT void hntt_unpack_422(uint8_t *restrict luma, uint8_t *restrict cb, uint8_t *restrict cr,
                            const uint8_t *restrict samples, int64_t groups) {
    for (int64_t n = 0; n < groups; n++) {
        cb[n] = samples[4 * n], cr[n] = samples[4 * n + 2];
        luma[2 * n] = samples[4 * n + 1], luma[2 * n + 1] = samples[4 * n + 3];
    }
}
