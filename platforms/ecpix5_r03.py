"""LambdaConcept ECPIX-5 with the 85F, revision r03."""

import os
import subprocess
from dataclasses import replace

from amaranth.build.run import BuildProducts

from hntt_hw.board import load_board

_, _EARLIER, _ = load_board("ecpix5")


class Platform(_EARLIER.platform):  # type: ignore[name-defined]
    """Describes revision r03, which differs from the earlier ones in having an FT4232 as its USB bridge."""

    def toolchain_program(self, products: BuildProducts, name: str) -> None:
        """Load the bitstream with openFPGALoader, through the FT4232."""
        with products.extract(f"{name}.bit") as bitstream:
            subprocess.check_call(
                [os.environ.get("OPENFPGALOADER", "openFPGALoader"), "-c", "ft4232", "-m", bitstream]
            )


board = replace(_EARLIER, platform=Platform)
