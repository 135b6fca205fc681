/* Runs one job of the kernel a given number of times, so that an emulator can count its instructions. */

#include <stdlib.h>

#include "kernel.c"
#include "unpack.c"

enum { WIDTH = 1024, HEIGHT = 8 };

static uint16_t samples[WIDTH * HEIGHT];
static uint8_t packed[WIDTH * HEIGHT * 2], tampered[WIDTH * HEIGHT / 16];

static void verify(int depth) {
    int bytes = depth == 8 ? 1 : 2;
    struct job job = {.plane = {(uint8_t *)samples, WIDTH * bytes, bytes}, .tampered = tampered,
                      .width = WIDTH, .height = HEIGHT, .depth = depth};
    void (*volatile rows)(const struct job *, int64_t, int64_t, int) = hntt_rows; /* so that it is not inlined */
    rows(&job, 0, HEIGHT / 4, 0);
}

/* The work does not depend on where the bits lie, so the recipe has only the sizes of MIPI's 10-bit layout. */
static void unpack(void) {
    struct recipe recipe = {.window_bytes = 10, .window_samples = 8};
    __typeof__(hntt_unpack_bits) *volatile bits = hntt_unpack_bits;
    bits(&recipe, packed, WIDTH * 5 / 4, WIDTH * 5 / 4, samples, WIDTH, HEIGHT, 0);
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    for (int times = atoi(argv[2]); times; times--) {
        if (!strcmp(argv[1], "verify-8")) verify(8);
        else if (!strcmp(argv[1], "verify-10")) verify(10);
        else if (!strcmp(argv[1], "unpack-10")) unpack();
        else return 2;
    }
    return 0;
}
