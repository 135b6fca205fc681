// Simulates a sensor that feeds an exported dvp-input core, which feeds an exported keyed embedder directly.
// The test writes the Verilog module that joins the two cores.

#include <cstdint>

#include "Vtop.h"

// Sends frames with the timing of a VGA sensor at 24 MHz, while aclk runs at 50 MHz. Frame n has `heights[n]`
// lines. Returns the number of pixels that came out.
extern "C" uint32_t film(const uint32_t* writes, const uint32_t* heights, uint8_t* out, uint8_t* overflow) {
  VerilatedContext context;
  Vtop top{&context};
  uint32_t count = 0, phase = 0;
  const auto tick = [&] {
    if (top.tvalid) out[count++] = top.tdata;
    top.aclk = 1, top.eval(), top.aclk = 0, top.eval();
  };
  const auto sample = [&](bool vsync, bool href, uint8_t data) {
    top.vsync = vsync, top.href = href, top.data = data;
    top.pclk = 1, top.eval(), top.pclk = 0, top.eval();
    for (phase += 50; phase >= 24; phase -= 24) tick();
  };
  const auto blank = [&](uint32_t lines, bool vsync) {
    for (uint32_t clock = 0; clock < 784 * lines; clock++) sample(vsync, false, 0);
  };

  top.eval(), tick(), tick(), top.aresetn = 1;
  for (; writes[0]; writes += 2) {
    top.address = writes[0], top.value = writes[1], top.writes = 1;
    while (!top.written) tick();
    tick(), top.writes = 0;
    for (int clock = 0; clock < 8; clock++) tick();
  }
  for (; *heights; heights++) {
    blank(3, true), blank(17, false);
    for (uint32_t line = 0; line < *heights; line++)
      for (uint32_t x = 0; x < 784; x++) sample(false, x < 640, x + 3 * line);
    blank(10, false);
  }
  *overflow = top.overflow;
  return count;
}
