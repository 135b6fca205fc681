"""Reproduces the paper's experiment: mark a photograph in simulated hardware, disturb it, and extract the mark."""

import contextlib
import io
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from .. import api
from ..fpga.sim import pictures
from ..fpga.sim.engine import SimulatedEngine
from ..gateware import Embedder
from ..media.drawing import preview
from ..media.page import Page
from ..media.readers import read_image
from ..media.sample import photograph
from ..media.writers import write_image
from ..model.frame import Frame
from ..support.errors import InputError
from ..support.outputs import check_outputs, write_file
from .formats import png_of, table

CREDIT = "Photograph: Eileen Collins, by NASA, public domain"

#: Concentric diamonds, 32 pixels across: regular, and large enough to see in a figure.
_DISTANCE = np.abs(np.arange(32) - 15.5)
WATERMARK = ((_DISTANCE[:, None] + _DISTANCE) // 4 % 3).astype(np.uint8)


def sample() -> NDArray[np.uint8]:
    """Return the default picture for the experiment, which is a 256×256 grey portrait."""
    return np.array(Image.fromarray(photograph()[:256, 96:352]).convert("L"))


def _through(image: NDArray, **options: object) -> NDArray[np.uint8]:
    """Return the image after saving it with these Pillow options and loading it again."""
    Image.fromarray(image).save(buffer := io.BytesIO(), **options)  # type: ignore[arg-type]
    return np.array(Image.open(buffer))


def disturbed(marked: NDArray[np.uint8]) -> dict[str, NDArray[np.uint8]]:
    """Return the four copies that the experiment compares, by name: one intact and three slightly disturbed.

    JPEG 2000 is given a budget of 8 bits a pixel. It uses its irreversible wavelet, because the reversible one
    would lose nothing within that budget.
    """
    flips = np.random.default_rng(0).random(marked.shape) < 0.01
    return {
        "intact": marked,
        "lowest bits flipped, p = 0.01": marked ^ flips,
        "JPEG, quality 100": _through(marked, format="JPEG", quality=100),
        "JPEG 2000, 8 bits a pixel": _through(
            marked, format="JPEG2000", irreversible=True, quality_layers=[1]
        ),
    }


def psnr(a: NDArray, b: NDArray) -> float:
    """Return the peak signal-to-noise ratio between two 8-bit pictures, in dB."""
    error = float(np.mean((a.astype(np.float64) - b) ** 2))
    return 10 * float(np.log10(255**2 / error)) if error else float("inf")


def reproduce(source: Path | None, out: Path, simulator: str) -> str:
    """Write the pictures, the figure and the table into `out`, and return the table."""
    names = {name: out / name for name in ("original.png", "marked.png", "figure.png", "table.md")}
    check_outputs(names.values(), [source])
    if source is None:
        original = sample()
    else:
        page, *others = read_image(source)
        if others:
            raise InputError(
                f"{source} has {1 + len(others)} pages, and the experiment takes one picture; "
                "save one page as a PNG, and give that"
            )
        original = np.array(Image.fromarray(preview(page.frame)).convert("L"))
    marked = original.copy()
    with contextlib.closing(SimulatedEngine(Embedder(), simulator)) as engine:
        pictures.embed(Frame.view(marked), WATERMARK, "step-down", engine)

    figure = Figure(figsize=(11, 6), dpi=100, layout="constrained")
    rows = []
    for (name, copy), (above, below) in zip(disturbed(marked).items(), figure.subplots(2, 4).T, strict=True):
        verdict = api.verify(copy, original, WATERMARK)
        share = f"{100 * verdict.tampered_blocks / verdict.blocks:.1f} %"
        rows.append(
            [name, verdict.tampered_blocks, share, f"{psnr(copy, original):.1f}", f"{psnr(copy, marked):.1f}"]
        )
        above.imshow(copy, cmap="gray", vmin=0, vmax=255)
        below.imshow(api.extract(copy, original), cmap="gray", vmin=0, vmax=2, interpolation="nearest")
        above.set(title=name, xticks=[], yticks=[])
        below.set(xlabel=f"extracted: {share} of blocks damaged", xticks=[], yticks=[])
    if source is None:
        figure.supxlabel(CREDIT, size=8)

    text = (
        table(["Copy", "Damaged blocks", "Share", "PSNR to original, dB", "PSNR to marked, dB"], rows) + "\n"
    )
    write_image(names["original.png"], [Page(original[..., None])])
    write_image(names["marked.png"], [Page(marked[..., None])])
    write_file(names["figure.png"], png_of(figure))
    write_file(names["table.md"], text)
    return text
