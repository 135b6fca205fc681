// Gives the camera its clock, and delays the Ethernet transmit clock by 2 ns, as a board or a PHY would.
`timescale 1ns / 1ps
module rgmii_tb;
  reg clk = 0, rx = 1, delayed_clock = 0;
  wire clock, ctl;
  wire [3:0] data;
  always #4 clk = !clk;
  always @(clock) delayed_clock <= #2 clock;
  top camera (
    .clk(clk), .rst(1'b0), .rx(rx), .rgmii_in(10'd0), .rgmii_clk(clock), .rgmii_ctl(ctl), .rgmii_data(data),
    .dvp_pclk(1'b0), .dvp_vsync(1'b0), .dvp_href(1'b0), .dvp_data(8'd0)
  );
endmodule
