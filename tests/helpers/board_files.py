"""The text of a user's board file."""

BOARD_FILE = """\
from amaranth_boards.{0} import {1}
from hntt_hw.board import Board
board = Board(platform={1}, {2})
"""
