"""Sipeed Tang Primer 20K, on its Dock. Needs the extra `gowin`."""

from amaranth_boards.tang_primer_20k import TangPrimer20kDockPlatform

from hntt_hw.board import Board

# LEDs 0 and 1 are on the pins that show the FPGA's own configuration.
board = Board(platform=TangPrimer20kDockPlatform, clock_mhz=135, baud=115_200, leds=(("led", 2), ("led", 3)))
