"""Colorlight 5A-75B, revision 7.0."""

from amaranth_boards.colorlight_5a75b_r7_0 import Colorlight_5A75B_R70Platform

from hntt_hw.board import Board

# Its only LED is on the pin that the UART sends on, so the self-test reports to the host alone.
# The UART receives on the button's line, whose capacitance is known to have held a board to 9600 baud.
# The clock comes from a PHY, and stops while that is in reset.
board = Board(platform=Colorlight_5A75B_R70Platform, leds=(), baud=9600, resets_phy=False)
