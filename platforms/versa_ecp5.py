"""Lattice Versa ECP5."""

from amaranth_boards.versa_ecp5 import VersaECP5Platform

from hntt_hw.board import Board

board = Board(platform=VersaECP5Platform)
