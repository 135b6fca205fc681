"""LambdaConcept ECPIX-5 with the 85F."""

from amaranth_boards.ecpix5 import ECPIX585Platform

from hntt_hw.board import Board

board = Board(platform=ECPIX585Platform, leds=(("rgb_led", 0, "g"), ("rgb_led", 1, "r")))
