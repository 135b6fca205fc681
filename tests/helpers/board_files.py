"""Provides a template for the board file that a user would write."""

BOARD_FILE = """\
from amaranth_boards.{0} import {1}
from hntt_hw.board import Board
board = Board(platform={1}, {2})
"""
