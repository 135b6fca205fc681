// Simulates what surrounds the camera on its board: the clocks, a host's UART, an Ethernet PHY, and a sensor.
#include <cstdint>
#include <deque>
#include <vector>

#include "Vtop.h"

namespace {

constexpr uint64_t HALF_CLOCK = 4000;  // picoseconds

struct Uart {
  uint64_t divisor, sent = 0, heard = 0;
  uint8_t byte = 0;
  std::deque<uint8_t> to_board;
  std::vector<uint8_t> from_board;

  bool send() {
    if (to_board.empty()) return true;
    const bool level = (to_board.front() << 1 | 0x200) >> sent / divisor & 1;
    if (++sent == 10 * divisor) sent = 0, to_board.pop_front();
    return level;
  }

  void listen(bool level) {
    if (!heard && level) return;
    if (heard++ % divisor != divisor / 2) return;
    if (heard < 9 * divisor) {
      byte = byte >> 1 | level << 7;
      return;
    }
    if (level) from_board.push_back(byte);
    heard = 0;
  }
};

// Models an OV7670 sensor's control bus and byte order, at any picture size and clock rate. The sensor sends
// nothing until its window has been written. It runs at half the given rate unless the CLKRC register says
// otherwise, and the COM10 register can stop its pixel clock between lines.
struct Sensor {
  uint64_t half_clock = 0, next_edge = 0, width = 0, height = 0, line_clocks = 0, lines = 0;
  uint64_t column = 0, line = 0, frame = 0;
  std::vector<uint8_t> scene;  // Y and C of each pixel; the view moves two pixels a frame
  uint8_t registers[256] = {};
  bool scl = true, sda = true, xclk = false, is_clocked = false, is_set_up = false;
  uint64_t bits = 0, count = 0;

  void reset() {
    registers[0x11] = 0x80, registers[0x12] = registers[0x15] = 0, registers[0x3A] = 0x0D, registers[0x3D] = 0x88;
    is_set_up = false;
  }

  uint64_t period() const { return (registers[0x11] & 0x40 ? 2 : 4) * half_clock; }

  void listen(bool new_scl, bool new_sda, bool new_xclk) {
    is_clocked |= new_xclk != xclk;
    if (new_scl && !scl) bits = bits << 1 | new_sda, count++;
    if (new_scl && scl && sda && !new_sda) count = 0;
    if (new_scl && scl && !sda && new_sda && count == 28 && (bits >> 20 & 0xFF) == 0x42 && is_clocked) {
      const uint8_t number = bits >> 11, value = bits >> 2;
      registers[number] = value;
      is_set_up |= number == 0x03;
      if (number == 0x12 && value & 0x80) reset();
    }
    scl = new_scl, sda = new_sda, xclk = new_xclk;
  }

  void drive(Vtop& pins) {
    const uint64_t blank = lines - height;
    pins.dvp_vsync = line < 2;
    pins.dvp_href = line >= blank && column < 2 * width;
    pins.dvp_data = column * 37;
    if (pins.dvp_href) {
      const uint64_t x = (column / 2 ^ (column & registers[0x3D] & 1)) + 2 * frame;
      const bool is_chroma = (column ^ registers[0x3A] >> 3) & 1;
      pins.dvp_data = registers[0x12] ? 0 : scene[2 * ((line - blank) * width + x % width) + is_chroma];
    }
    if (++column < line_clocks) return;
    column = 0;
    if (++line == lines) line = 0, frame++;
  }
};

struct Board {
  VerilatedContext context;
  Vtop pins{&context};
  Uart uart;
  Sensor sensor;
  uint64_t now = 0, link = 0b1101;

  // Returns what the PHY drives on its receive pins. It sends frames with the shortest gap allowed, and shows
  // the link's state in the gaps. Then it signals low-power idle for a while, with the control pin at 1 and 0
  // in turn.
  uint16_t receive_pins() const {
    if (pins.phy_reset) return 0x0F * (1 + (1 << 5));  // pulled up
    const uint64_t clock = now / (2 * HALF_CLOCK), frame = 0x10 | clock * 7 % 16;
    if (clock % 1024 >= 900) return 0x01 | 0x10 << 5;
    return (clock % 100 < 12 ? link : frame) * (1 + (1 << 5));
  }

  void pass_half_a_clock() {
    now += HALF_CLOCK;
    if (!sensor.is_set_up || !sensor.half_clock) {
      sensor.next_edge = now;
      return;
    }
    // The design is evaluated separately for each rising edge of the sensor's clock. Falling edges need no
    // time of their own.
    for (; sensor.next_edge < now; sensor.next_edge += sensor.period()) {
      if (pins.dvp_pclk) pins.dvp_pclk = 0, pins.eval();
      sensor.drive(pins);
      pins.dvp_pclk = pins.dvp_href || !(sensor.registers[0x15] & 0x20), pins.eval();
    }
    pins.dvp_pclk = 0;
  }

  // The PHY takes half a byte on each edge of the clock that it is given, unless it is held in reset.
  uint8_t edge(bool level) {
    pass_half_a_clock();
    pins.clk = level, pins.eval();
    return pins.phy_reset ? 0 : pins.rgmii_data | pins.rgmii_ctl << 4 | (pins.rgmii_clk != level) << 5;
  }
};

}  // namespace

extern "C" {

Board* create(uint64_t divisor) {
  auto* board = new Board;
  board->uart.divisor = divisor;
  board->sensor.reset();
  board->pins.rx = 1;
  board->pins.eval();
  return board;
}

void destroy(Board* board) { delete board; }

void set_sensor(Board* board, const uint8_t* scene, const uint64_t* timing) {
  Sensor& s = board->sensor;
  s.half_clock = timing[0], s.width = timing[1], s.height = timing[2], s.line_clocks = timing[3], s.lines = timing[4];
  s.scene.assign(scene, scene + 2 * s.width * s.height);
}

void set_link(Board* board, uint64_t state) { board->link = state; }

void feed(Board* board, const uint8_t* bytes, uint64_t count) {
  board->uart.to_board.insert(board->uart.to_board.end(), bytes, bytes + count);
}

// Runs the board for `clocks` cycles. Fills `rgmii` with the Ethernet pins at both edges of each clock, and
// `heard` with the bytes that the UART received. Returns the number of those bytes.
uint64_t run(Board* board, uint64_t clocks, uint8_t* rgmii, uint8_t* heard) {
  Vtop& pins = board->pins;
  while (clocks--) {
    pins.rx = board->uart.send();
    pins.rgmii_in = board->receive_pins();
    *rgmii++ = board->edge(true);
    *rgmii++ = board->edge(false);
    board->uart.listen(pins.tx);
    board->sensor.listen(pins.scl, pins.sda, pins.xclk);
  }
  const uint64_t count = board->uart.from_board.size();
  for (uint8_t byte : board->uart.from_board) *heard++ = byte;
  board->uart.from_board.clear();
  return count;
}
}
