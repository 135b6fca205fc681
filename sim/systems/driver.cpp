// Runs the exported C driver against a keyed core that Verilator simulates. The test puts the driver's source
// in front of this file.

#include "Vtop.h"

#define CHECK(condition) \
  if (!(condition)) return __LINE__

namespace {

void tick(Vtop& top) {
  top.aclk = 1, top.eval();
  top.aclk = 0, top.eval();
}

void wait_for(Vtop& top, const CData& signal) {
  top.eval();
  for (int patience = 100; !signal && patience; patience--) tick(top);
}

uint32_t bus_read(void* context, uint32_t offset) {
  Vtop& top = *static_cast<Vtop*>(context);
  top.s_axi_ctrl_araddr = offset, top.s_axi_ctrl_arvalid = 1;
  wait_for(top, top.s_axi_ctrl_arready), tick(top);
  top.s_axi_ctrl_arvalid = 0;
  wait_for(top, top.s_axi_ctrl_rvalid);
  uint32_t value = top.s_axi_ctrl_rdata;
  return tick(top), value;
}

void bus_write(void* context, uint32_t offset, uint32_t value) {
  Vtop& top = *static_cast<Vtop*>(context);
  top.s_axi_ctrl_awaddr = offset, top.s_axi_ctrl_wdata = value;
  top.s_axi_ctrl_awvalid = top.s_axi_ctrl_wvalid = 1;
  wait_for(top, top.s_axi_ctrl_awready), tick(top);
  top.s_axi_ctrl_awvalid = top.s_axi_ctrl_wvalid = 0;
  wait_for(top, top.s_axi_ctrl_bvalid), tick(top);
}

// Streams pixels through the core, and returns the number of pixels that came out.
uint32_t stream(Vtop& top, uint32_t width, uint32_t count, const uint16_t* in, uint16_t* out) {
  uint32_t sent = 0, received = 0;
  for (uint32_t clock = 0; clock < 2 * count; clock++, tick(top)) {
    top.s_axis_video_tvalid = sent < count, top.s_axis_video_tdata = in[sent % count];
    top.s_axis_video_tuser = sent == 0, top.s_axis_video_tlast = sent % width == width - 1;
    sent += top.s_axis_video_tvalid && top.s_axis_video_tready;
    if (top.m_axis_video_tvalid) out[received++ % count] = top.m_axis_video_tdata;
  }
  return received;
}

void reset(Vtop& top) {
  top.s_axi_ctrl_wstrb = 15, top.s_axi_ctrl_bready = top.s_axi_ctrl_rready = top.m_axis_video_tready = 1;
  top.eval(), tick(top), top.aresetn = 1, tick(top);
}

}  // namespace

#ifdef VERIFIER

extern "C" int check_frame(const uint8_t* key, uint32_t width, uint32_t height, uint16_t* marked, uint16_t* out) {
  VerilatedContext context;
  Vtop top{&context};
  top.m_axis_report_tready = 1;
  reset(top);
  hntt_video core = {bus_read, bus_write, &top};
  hntt_video_settings settings = {width, height, {0}, 0x0123456789abcdef, 5, 0};
  uint64_t stream_id;
  uint32_t frame;
  CHECK(hntt_video_start(&core, &settings) == HNTT_VIDEO_NO_KEY);
  for (int n = 0; n < 16; n++) settings.key[n] = key[n];
  CHECK(hntt_video_start(&core, &settings) == HNTT_VIDEO_OK);

  stream(top, width, width * height, marked, out);
  CHECK(hntt_video_tampered(&core) == 0);
  hntt_video_seen_id(&core, &stream_id, &frame);
  CHECK(stream_id == settings.stream_id && frame == 5);

  hntt_video_start(&core, &settings);
  marked[0] ^= 1, marked[4] ^= 1;
  stream(top, width, width * height, marked, out);
  CHECK(hntt_video_tampered(&core) == 2);
  return 0;
}

#else

extern "C" int mark_frame(const uint8_t* key, uint32_t width, uint32_t height, const uint16_t* in, uint16_t* out) {
  VerilatedContext context;
  Vtop top{&context};
  reset(top);
  uint32_t memory[64] = {0}, done, failed;
  hntt_video nothing = hntt_video_at(memory), core = {bus_read, bus_write, &top};
  hntt_video_settings settings = {width + 1, height, {0}, 0x0123456789abcdef, 0, 0};
  for (int n = 0; n < 16; n++) settings.key[n] = key[n];
  CHECK(hntt_video_start(&nothing, &settings) == HNTT_VIDEO_NO_CORE);
  hntt_video_enable_irq(&nothing, 5);
  CHECK(memory[HNTT_IRQ_ENABLE / 4] == 5);

  CHECK(hntt_video_probe(&core) == HNTT_VIDEO_EMBEDDER);
  CHECK(hntt_video_start(&core, &settings) == HNTT_VIDEO_BAD_SIZE);
  CHECK(hntt_video_take_events(&core) == HNTT_EVENTS_FAULT);
  settings.width = width;
  CHECK(hntt_video_start(&core, &settings) == HNTT_VIDEO_OK);
  hntt_video_enable_irq(&core, HNTT_EVENTS_FRAME_DONE);
  CHECK(!top.irq && stream(top, width, width * height, in, out) == width * height && top.irq);
  CHECK(hntt_video_take_events(&core) == HNTT_EVENTS_FRAME_DONE && !top.irq);
  hntt_video_count_frames(&core, &done, &failed);
  CHECK(done == 1 && failed == 0);

  hntt_video_stop(&core);
  CHECK(stream(top, width, width * height, in, out) == 0);
  CHECK(hntt_video_take_status(&core) == HNTT_STATUS_REFUSED && hntt_video_take_status(&core) == 0);
  bus_write(&top, HNTT_CONTROL, HNTT_CONTROL_ENABLE);
  CHECK(stream(top, width, width * height, in, out) == 0);
  CHECK(hntt_video_take_status(&core) == (HNTT_STATUS_REFUSED | HNTT_STATUS_NO_KEY));
  return 0;
}

#endif
