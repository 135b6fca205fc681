"""1BitSquared iCEBreaker."""

from amaranth_boards.icebreaker import ICEBreakerPlatform

from hntt_hw.board import Board

board = Board(platform=ICEBreakerPlatform, clock_mhz=66, leds=(("led_g", 0), ("led_r", 0)))
