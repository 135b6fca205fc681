"""Radiona ULX3S with the LFE5U-12F."""

from amaranth_boards.ulx3s import ULX3S_12F_Platform

from hntt_hw.board import Board

board = Board(platform=ULX3S_12F_Platform)
