"""This package finds and runs Yosys, nextpnr and Verilator, and writes Verilog for them."""
