"""This catalogue lists every raw format that is read, with its names in V4L2, libcamera, GenICam and FFmpeg."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...model.options import Colour
from ..recording import SUBSAMPLING
from . import packed
from .layouts import Layout, WholeSamples

BAYER_ORDERS = ("RGGB", "GRBG", "GBRG", "BGGR")


@dataclass(frozen=True)
class Entry:
    """Describes one raw format in the catalogue.

    Attributes:
        names: The names for it. The first is the one that messages use.
        layout: How its samples lie in memory.
        bayer_order: The colours of a mosaic's top left 2×2 samples, or None if it is not a mosaic.
    """

    names: tuple[str, ...]
    layout: Layout
    bayer_order: str | None = None


def _words(depth: int, byte_order: str = "<") -> WholeSamples:
    description = {8: "8 bits", 16: "16 bits"}.get(depth, f"{depth} bits in a 16-bit word")
    if byte_order == ">":
        description += ", big-endian"
    return WholeSamples(description=description, depth=depth, parts=("Y",), byte_order=byte_order)


def _one_plane(layout: Layout, grey_names: str, bayer_names: str = "", codes: str = "") -> Iterator[Entry]:
    """Yield a layout's grey format and its four Bayer formats.

    In `bayer_names`, {RGGB}, {rggb} and {RG} stand for the order of the colours. `codes` has V4L2's four-character
    code for each order, if it has any.
    """
    yield Entry(tuple(grey_names.split()), layout)
    for place, order in enumerate(BAYER_ORDERS if bayer_names else ()):
        names = bayer_names.format(RGGB=order, rggb=order.lower(), RG=order[:2]).split()
        yield Entry((*names, *codes.split()[place : place + 1]), layout, order)


def _grey_and_bayer() -> Iterator[Entry]:
    yield from _one_plane(
        _words(8),
        "GREY R8 Mono8 gray gray8 Y8 Y800",
        "S{RGGB}8 Bayer{RG}8 bayer_{rggb}8",
        "RGGB GRBG GBRG BA81",
    )
    word_codes = {10: "RG10 BA10 GB10 BG10", 12: "RG12 BA12 GB12 BG12", 14: "RG14 GR14 GB14 BG14"}
    for n, codes in word_codes.items():
        grey = f"Y{n} R{n} Mono{n} gray{n}le gray{n}"
        yield from _one_plane(_words(n), grey, f"S{{RGGB}}{n} Bayer{{RG}}{n}", codes)
    yield from _one_plane(
        _words(16),
        "Y16 R16 Mono16 gray16le gray16 GRAY16_LE",
        "S{RGGB}16 Bayer{RG}16 bayer_{rggb}16le bayer_{rggb}16",
        "RG16 GR16 GB16 BYR2",
    )
    for n in 10, 12, 14:
        yield from _one_plane(_words(n, ">"), f"gray{n}be")
    yield from _one_plane(_words(16, ">"), "Y16_BE Y16-BE gray16be GRAY16_BE", "bayer_{rggb}16be")
    for n, letters in (10, "AA"), (12, "CC"), (14, "EE"):
        codes = " ".join(f"p{colour}{letters}" for colour in "RgGB")
        yield from _one_plane(packed.mipi(n), f"Y{n}P R{n}_CSI2P", f"S{{RGGB}}{n}P S{{RGGB}}{n}_CSI2P", codes)
    for n in 10, 12, 14:
        yield from _one_plane(packed.bit_stream(n, is_low_bit_first=True), f"Mono{n}p", f"Bayer{{RG}}{n}p")
    for n in 10, 12:
        yield from _one_plane(packed.gige_vision(n), f"Mono{n}Packed", f"Bayer{{RG}}{n}Packed")
    for n, others in (10, "Y10BPACK Y10B"), (12, ""), (14, ""):
        layout = packed.bit_stream(n, is_low_bit_first=False)
        yield from _one_plane(layout, f"Mono{n}pmsb {others}", f"Bayer{{RG}}{n}pmsb")


def _in_words(parts: str) -> str:
    spelled = {"U": "Cb", "V": "Cr", "A": "alpha", "X": "unused"}
    orders = [" ".join(spelled.get(letter, letter) for letter in order) for order in parts.split()]
    if len(orders) == 1:
        return f"in the order {orders[0]}"
    return f"in planes of {', then '.join(orders)}"


def _ycbcr(names: str, chroma: str, parts: str, depth: int = 8, *, is_at_the_top: bool = False) -> Entry:
    layout = WholeSamples(
        description=f"{depth}-bit {':'.join(chroma)}, {_in_words(parts)}",
        depth=depth,
        colour=Colour.YCBCR,
        subsampling=SUBSAMPLING[chroma],
        parts=tuple(parts.split()),
        is_at_the_top=is_at_the_top,
    )
    return Entry(tuple(names.split()), layout)


def _ycbcr_formats() -> Iterator[Entry]:
    yuyv = "YUYV yuyv422 YUY2 YUV422_8 YCbCr422_8 YCbCr601_422_8 YCbCr709_422_8 YUV422_YUYV_Packed"
    uyvy = "UYVY uyvy422 YUV422_8_UYVY YUV422Packed YCbCr422_8_CbYCrY YCbCr601_422_8_CbYCrY YCbCr709_422_8_CbYCrY"
    yield _ycbcr(yuyv, "422", "YUYV")
    yield _ycbcr(uyvy, "422", "UYVY")
    yield _ycbcr("YVYU yvyu422", "422", "YVYU")
    yield _ycbcr("VYUY", "422", "VYUY")
    yield _ycbcr("YUV24 YUV3 YCbCr8", "444", "YUV")
    yield _ycbcr("YCbCr8_CbYCr YUV8_UYV", "444", "UYV")
    yield _ycbcr("NV12 NV12M NM12 YCbCr420_8_YY_CbCr_Semiplanar", "420", "Y UV")
    yield _ycbcr("NV21 NV21M NM21 YCbCr420_8_YY_CrCb_Semiplanar", "420", "Y VU")
    yield _ycbcr("NV16 NV16M NM16 YCbCr422_8_YY_CbCr_Semiplanar", "422", "Y UV")
    yield _ycbcr("NV61 NV61M NM61 YCbCr422_8_YY_CrCb_Semiplanar", "422", "Y VU")
    yield _ycbcr("NV24", "444", "Y UV")
    yield _ycbcr("NV42", "444", "Y VU")
    yield _ycbcr("yuv420p yuvj420p YUV420 YU12 I420 YUV420M YM12", "420", "Y U V")
    yield _ycbcr("YVU420 YV12 YVU420M YM21", "420", "Y V U")
    yield _ycbcr("yuv422p yuvj422p YUV422 422P I422 Y42B YUV422M YM16", "422", "Y U V")
    yield _ycbcr("YVU422 YV16 YVU422M YM61", "422", "Y V U")
    yield _ycbcr("yuv444p yuvj444p YUV444 I444 YUV444M YM24", "444", "Y U V")
    yield _ycbcr("YVU444 YV24 YVU444M YM42", "444", "Y V U")
    yield _ycbcr("yuv411p 411P", "411", "Y U V")
    for chroma in "420", "422", "444":
        for n in 10, 12, 14, 16:
            yield _ycbcr(f"yuv{chroma}p{n}le yuv{chroma}p{n}", chroma, "Y U V", n)
    for n in 10, 12, 16:
        yield _ycbcr(f"P0{n} p0{n}le", "420", "Y UV", n, is_at_the_top=True)
        yield _ycbcr(f"P2{n} p2{n}le", "422", "Y UV", n, is_at_the_top=True)
        yield _ycbcr(f"Y2{n} y2{n}le", "422", "YUYV", n, is_at_the_top=True)
    yield Entry(("v210",), packed.v210())


def _rgb(names: str, parts: str, depth: int = 8) -> Entry:
    description = f"{depth}-bit RGB, {_in_words(parts)}"
    layout = WholeSamples(description=description, depth=depth, colour=Colour.RGB, parts=tuple(parts.split()))
    return Entry(tuple(names.split()), layout)


def _rgb_formats() -> Iterator[Entry]:
    """Build the entries of the RGB formats.

    libcamera's names, such as XRGB8888, list the bytes from the last to the first. So do some of V4L2's.
    """
    yield _rgb("RGB24 RGB3 BGR888 RGB8 RGB8Packed RGB", "RGB")
    yield _rgb("BGR24 BGR3 RGB888 BGR8 BGR8Packed BGR", "BGR")
    yield _rgb("rgb0 RGBX32 XB24 XBGR8888 RGBx", "RGBX")
    yield _rgb("bgr0 XBGR32 XR24 XRGB8888 BGRx", "BGRX")
    yield _rgb("0rgb XRGB32 BX24 BGRX8888 xRGB", "XRGB")
    yield _rgb("0bgr BGRX32 RX24 RGBX8888 xBGR", "XBGR")
    yield _rgb("rgba RGBA32 AB24 ABGR8888 RGBa8 RGBA8Packed", "RGBA")
    yield _rgb("bgra ABGR32 AR24 ARGB8888 BGRa8 BGRA8Packed", "BGRA")
    yield _rgb("argb ARGB32 BA24 BGRA8888", "ARGB")
    yield _rgb("abgr BGRA32 RA24 RGBA8888", "ABGR")
    yield _rgb("gbrp", "G B R")
    yield _rgb("RGB8_Planar", "R G B")
    for n in 10, 12, 14:
        yield _rgb(f"RGB{n}", "RGB", n)
        yield _rgb(f"BGR{n}", "BGR", n)
    yield _rgb("rgb48le rgb48 RGB16 BGR161616", "RGB", 16)
    yield _rgb("bgr48le bgr48 BGR16 RGB161616", "BGR", 16)
    for n in 10, 12, 14, 16:
        yield _rgb(f"gbrp{n}le gbrp{n}", "G B R", n)


FAMILIES = {
    "Grey and Bayer": tuple(_grey_and_bayer()),
    "YCbCr": tuple(_ycbcr_formats()),
    "RGB": tuple(_rgb_formats()),
}
ENTRIES = tuple(entry for family in FAMILIES.values() for entry in family)
