"""LambdaConcept ECPIX-5 with the 85F, revision r03."""

import os
import subprocess
from dataclasses import replace
from typing import Any

from hntt_hw.board import load_board

_EARLIER = load_board("ecpix5")[1]


class Platform(_EARLIER.platform):  # type: ignore[name-defined]
    """Its USB bridge is an FT4232."""

    def toolchain_program(self, products: Any, name: str) -> None:
        with products.extract(f"{name}.bit") as bitstream:
            subprocess.check_call(
                [os.environ.get("OPENFPGALOADER", "openFPGALoader"), "-c", "ft4232", "-m", bitstream]
            )


board = replace(_EARLIER, platform=Platform)
