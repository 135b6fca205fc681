"""Measures whether the keyed video embedder fits on the smallest boards, and meets a real pixel clock there."""

from dataclasses import dataclass
from typing import Any

from ..fpga.build import small_chips
from ..fpga.export import module_of
from ..fpga.export.catalogue import Choice
from ..fpga.tools import programs

_SEED = 1


@dataclass(frozen=True)
class Variant:
    """A core to build for a small chip.

    Attributes:
        choice: The core and its parameters.
        chip: The chip to build it for.
        mode: The name of the video mode that the core must keep up with.
        pixel_clock_mhz: The pixel clock of that mode.
    """

    choice: Choice
    chip: small_chips.Chip
    mode: str
    pixel_clock_mhz: float


VARIANTS = {
    "video-keyed-422-x1-gowin": Variant(
        Choice(core="video-embedder", keyed=True, colour="ycbcr422", max_width=1280),
        small_chips.GW1NR_9,
        "720p60",
        74.25,
    ),
    "video-keyed-grey-x1-ice40": Variant(
        Choice(core="video-embedder", keyed=True, max_width=640), small_chips.ICE40UP5K, "640×480", 25.2
    ),
}


def can_measure(name: str) -> bool:
    """Return whether the tools for this variant's chip are installed. Gowin's come with pip's extra `gowin`."""
    return programs.is_available(VARIANTS[name].chip.nextpnr)


def measure(name: str) -> dict[str, Any]:
    """Return the variant's figures. `cells` gives, for each kind, how many are used and how many the chip has."""
    variant = VARIANTS[name]
    choice = variant.choice
    mhz, cells = small_chips.implement(
        module_of(choice)[0], choice.module, variant.chip, variant.pixel_clock_mhz, _SEED
    )
    return {
        "command": choice.command(),
        "chip": variant.chip.name,
        "mode": variant.mode,
        "pixel_clock_mhz": variant.pixel_clock_mhz,
        "fmax_mhz": round(mhz, 1),
        "cells": cells,
    }
