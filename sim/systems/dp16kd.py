"""Provides a Verilog model of DP16KD, the ECP5's block RAM, for the modes that the cores use."""

_BUSES = {"AD": ("input", 14), "DI": ("input", 18), "CS": ("input", 3), "DO": ("output", 18)}
_IGNORED = (
    "RESETMODE ASYNC_RESET_RELEASE CSDECODE_A CSDECODE_B CLKAMUX CLKBMUX WRITEMODE_A WRITEMODE_B GSR".split()
)

_BODY = """
  // Words of 9 bits or more use all of each row's 18 bits. Narrower ones skip the ninth of each half.
  reg [18431:0] bits;
  integer n;
  initial for (n = 0; n < 1024; n = n + 1) bits[18 * n +: 18] = INIT[20 * n +: 18];

  function integer place(input integer width, input [13:0] address);
    place = width >= 9 ? address / (width / 9 * 8) * width : address / 8 * 9 + address % 8 / width * width;
  endfunction

  // At 36 bits, port A only writes and port B only reads, each through the pins of both.
  localparam WIDE = DATA_WIDTH_B == 36;
  wire [35:0] given = {DIB, DIA};
  reg [35:0] a, b, a_late, b_late;
  wire [35:0] a_out = REGMODE_A == "OUTREG" ? a_late : a, b_out = REGMODE_B == "OUTREG" ? b_late : b;
  assign DOA = !WIDE ? a_out[17:0] : REGMODE_A == "OUTREG" ? b_late[17:0] : b[17:0];
  assign DOB = WIDE ? b_out[35:18] : b_out[17:0];

  integer k;
  always @(posedge CLKA) begin
    if (CEA && WEA)
      for (k = 0; k < DATA_WIDTH_A; k = k + 1)
        if (DATA_WIDTH_A < 18 || ADA[k / 9]) bits[place(DATA_WIDTH_A, ADA) + k] <= given[k];
    if (CEA) a <= bits[place(DATA_WIDTH_A, ADA) +: DATA_WIDTH_A];
    if (OCEA) a_late <= a;
  end
  always @(posedge CLKB) begin
    if (CEB) b <= bits[place(DATA_WIDTH_B, ADB) +: DATA_WIDTH_B];
    if (OCEB) b_late <= b;
  end
endmodule
"""


def verilog():
    """Return the model's source. As on the real cell, each bit of a bus is a separate port."""
    ports = [f"input {pin}{port}" for port in "AB" for pin in ("CLK", "CE", "OCE", "WE", "RST")]
    rows = [f"INITVAL_{row:02X}" for row in range(64)]
    lines = ['parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18, REGMODE_A = "NOREG", REGMODE_B = "NOREG";']
    lines += [f"parameter {name} = 0;" for name in _IGNORED] + [
        f"parameter [319:0] {row} = 0;" for row in rows
    ]
    lines.append(f"localparam [20479:0] INIT = {{{', '.join(reversed(rows))}}};")
    for port in "AB":
        for bus, (direction, width) in _BUSES.items():
            pins = [f"{bus}{port}{n}" for n in reversed(range(width))]
            ports += [f"{direction} {pin}" for pin in pins]
            whole, parts = bus + port, f"{{{', '.join(pins)}}}"
            lines.append(f"wire [{width - 1}:0] {whole};")
            lines.append(
                f"assign {whole} = {parts};" if direction == "input" else f"assign {parts} = {whole};"
            )
    return f"module DP16KD ({', '.join(ports)});\n" + "\n".join(lines) + _BODY
