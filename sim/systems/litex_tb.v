// Sets up both cores of litex_soc.py over the SoC's bus, sends two frames, and prints their pixels and counts.
`timescale 1ns / 1ps
module tb;
  reg clk = 0, cyc = 0, we = 0, sending = 0;
  reg [29:0] adr = 0;
  reg [31:0] dat_w = 0, answer;
  reg [11:0] sent = 0;
  wire [31:0] dat_r;
  wire [7:0] pixel;
  wire ack, ready, shown, irq;
  wire valid = sending && sent < 2048;

  soc soc (
    .clk(clk), .irq(irq),
    .cpu_adr(adr), .cpu_dat_w(dat_w), .cpu_dat_r(dat_r), .cpu_sel(4'hf), .cpu_cyc(cyc), .cpu_stb(cyc), .cpu_ack(ack),
    .cpu_we(we), .cpu_cti(3'd0), .cpu_bte(2'd0),
    .camera_data(sent[7:0]), .camera_valid(valid), .camera_ready(ready), .camera_first(sent[9:0] == 0),
    .camera_last(sent[4:0] == 31), .screen_data(pixel), .screen_valid(shown), .screen_ready(1'b1)
  );

  always #5 clk = !clk;
  always @(posedge clk) if (valid && ready) sent <= sent + 1;
  always @(posedge clk) if (shown) $display("%0d", pixel);

  task access(input writes, input [31:0] address, input [31:0] data);
    begin
      @(posedge clk) {cyc, we, adr, dat_w} <= {1'b1, writes, address[31:2], data};
      @(posedge clk) while (!ack) @(posedge clk);
      answer = dat_r;
      cyc <= 0;
    end
  endtask

  task start(input [31:0] base);
    integer n;
    begin
      for (n = 0; n < 4; n = n + 1) access(1, base + 'h20 + 4 * n, 'h03020100 + 'h04040404 * n);
      access(1, base + 'h10, 32);
      access(1, base + 'h14, 32);
      access(1, base + 'h18, 1234);
      access(1, base + 'h48, 1);
      access(1, base + 'h04, 1);
    end
  endtask

  initial begin
    repeat (10) @(posedge clk);
    start('h90000000);
    start('h90010000);
    sending <= 1;
    repeat (3000) @(posedge clk);
    access(0, 'h9001004c, 0);
    $display("done %0d", answer);
    access(0, 'h90010050, 0);
    $display("failed %0d irq %0d", answer, irq);
    $finish;
  end
  initial #100000 $finish;
endmodule
