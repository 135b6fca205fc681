"""The board design puts one block embedder on an FPGA, with a serial link to the host and a self-test."""
