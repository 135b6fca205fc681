"""Finding and running Yosys, nextpnr and Verilator, and writing Verilog for them."""
