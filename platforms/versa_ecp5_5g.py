"""Lattice Versa ECP5-5G, with the LFE5UM5G."""

from amaranth_boards.versa_ecp5_5g import VersaECP55GPlatform

from hntt_hw.board import Board, load_board


class Platform(VersaECP55GPlatform):
    """Describes the Versa ECP5-5G, which has the same pins as the Versa ECP5."""

    resources = load_board("versa-ecp5").board.platform.resources  # type: ignore[attr-defined]


board = Board(platform=Platform)
