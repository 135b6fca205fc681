// Yosys techmap rules that spell out every extension and truncation, so that the written Verilog has no
// implicit change of width for a linter to report. The logic stays the same.

(* techmap_celltype = "$add $sub $and $or $xor $eq $ne $lt $le $gt $ge" *)
module binary (A, B, Y);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
  parameter _TECHMAP_CELLTYPE_ = "";
  input [A_WIDTH-1:0] A;
  input [B_WIDTH-1:0] B;
  output [Y_WIDTH-1:0] Y;

  localparam COMPARES = _TECHMAP_CELLTYPE_ != "$add" && _TECHMAP_CELLTYPE_ != "$sub" &&
      _TECHMAP_CELLTYPE_ != "$and" && _TECHMAP_CELLTYPE_ != "$or" && _TECHMAP_CELLTYPE_ != "$xor";
  localparam WIDTH = !COMPARES ? Y_WIDTH : A_WIDTH > B_WIDTH ? A_WIDTH : B_WIDTH;
  wire _TECHMAP_FAIL_ = A_WIDTH == WIDTH && B_WIDTH == WIDTH;

  wire [WIDTH-1:0] a, b;
  generate
    if (A_WIDTH == 0) assign a = 0; else if (A_SIGNED) assign a = $signed(A); else assign a = A;
    if (B_WIDTH == 0) assign b = 0; else if (B_SIGNED) assign b = $signed(B); else assign b = B;
  endgenerate
  (* techmap_chtype = _TECHMAP_CELLTYPE_ *)
  _TECHMAP_PLACEHOLDER_ #(.A_SIGNED(A_SIGNED), .B_SIGNED(B_SIGNED), .A_WIDTH(WIDTH), .B_WIDTH(WIDTH), .Y_WIDTH(Y_WIDTH))
      _TECHMAP_REPLACE_ (.A(a), .B(b), .Y(Y));
endmodule

// A lookup becomes an indexed part-select where the index cannot run off the end.
(* techmap_celltype = "$shift" *)
module lookup (A, B, Y);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
  input [A_WIDTH-1:0] A;
  input [B_WIDTH-1:0] B;
  output [Y_WIDTH-1:0] Y;

  wire _TECHMAP_FAIL_ = Y_WIDTH != 1 || B_SIGNED || A_WIDTH != 2 ** B_WIDTH;
  \$shiftx #(.A_SIGNED(0), .B_SIGNED(0), .A_WIDTH(A_WIDTH), .B_WIDTH(B_WIDTH), .Y_WIDTH(Y_WIDTH))
      _TECHMAP_REPLACE_ (.A(A), .B(B), .Y(Y));
endmodule
