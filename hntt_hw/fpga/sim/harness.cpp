// Drives a Verilated Bench (see simulator.py) for Python, which loads this as a shared library.

#include <cstdint>
#include <cstring>

#include "Vtop.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

namespace {

struct Session {
  VerilatedContext context;
  Vtop top{&context, "bench"};
  uint64_t edges = 0, record_until = 0, waited = 0;
#if VM_TRACE
  VerilatedVcdC vcd;
#endif

  void edge(bool level) {
    top.clk = level;
    top.eval();
#if VM_TRACE
    if (edges < record_until) vcd.dump(5 * edges);
#endif
    edges++;
  }
};

}  // namespace

extern "C" {

Session* session_open(const char* vcd_path, uint64_t clocks) {
  auto* session = new Session;
  session->top.rst = 0;
#if VM_TRACE
  session->context.traceEverOn(true);
  session->top.trace(&session->vcd, 99);
  session->vcd.open(vcd_path);
  session->record_until = 2 * clocks;
#endif
  return session;
}

// Feeds rows of input to the design, and collects its results. Stops when all rows are taken, when `results`
// is full, or when the design has taken no row for `patience` clocks. Returns the number of rows taken.
uint64_t session_run(Session* session, const uint8_t* rows, uint64_t row_count, uint64_t row_bytes,
                     uint8_t* results, uint64_t capacity, uint64_t result_bytes, uint64_t* result_count,
                     uint64_t patience) {
  Vtop& top = session->top;
  uint64_t taken = 0, given = 0;
  while (taken < row_count && given < capacity && session->waited < patience) {
    std::memcpy(&top.stimulus, rows + taken * row_bytes, row_bytes);
    session->edge(false);
    if (top.give) std::memcpy(results + given++ * result_bytes, &top.result, result_bytes);
    taken += top.take;
    session->waited = top.take ? 0 : session->waited + 1;
    session->edge(true);
  }
  *result_count = given;
  return taken;
}

void session_close(Session* session) {
  Verilated::threadContextp(&session->context);
#if VM_TRACE
  session->vcd.close();
#endif
  session->top.final();
  delete session;
}
}
