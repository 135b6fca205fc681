// Sets up both keyed cores of litex_soc.py over the SoC's bus, and sends two frames through them. Prints the
// output pixels, the cores' counters, and the interrupts that reach the CPU.
`timescale 1ns / 1ps
module tb;
  reg clk = 0, cyc = 0, we = 0, pclk = 0, vsync = 0, href = 0;
  reg [29:0] adr = 0;
  reg [31:0] dat_w = 0, answer;
  reg [7:0] sample = 0;
  wire [31:0] dat_r;
  wire [7:0] pixel;
  wire ack, shown;

  soc soc (
    .clk(clk),
    .host_adr(adr), .host_dat_w(dat_w), .host_dat_r(dat_r), .host_sel(4'hf), .host_cyc(cyc), .host_stb(cyc),
    .host_ack(ack), .host_we(we), .host_cti(3'd0), .host_bte(2'd0),
    .camera_pclk(pclk), .camera_vsync(vsync), .camera_href(href), .camera_data(sample),
    .screen_data(pixel), .screen_valid(shown)
  );

  always #5 clk = !clk;
  always #5.3 pclk = !pclk;
  always @(posedge clk) if (shown) $display("%0d", pixel);

  task film;
    begin
      @(negedge pclk) vsync = 1;
      @(negedge pclk) vsync = 0;
      repeat (32) begin
        @(negedge pclk) href = 1;
        repeat (32) @(negedge pclk) sample = sample + 1;
        href = 0;
      end
    end
  endtask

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
    repeat (2) film;
    repeat (700) @(posedge clk);
    access(0, 'h9001004c, 0);
    $display("done %0d", answer);
    access(0, 'h90010050, 0);
    $display("failed %0d irq %b", answer, soc.VexRiscv.externalInterruptArray[1:0]);
    access(1, 'h90000044, 1);
    $display("then %b", soc.VexRiscv.externalInterruptArray[1:0]);
    $finish;
  end
  initial #100000 $finish;
endmodule
