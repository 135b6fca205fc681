"""TIFF: pages, stacks and volumes, and the overviews, masks and sub-images beside them."""

import contextlib
import json
import math
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..exif import Tag
from ..inventory import Reader
from ..page import ALPHA, BAND, Page, check_size
from . import pillow, vips
from .directories import Directories, Directory, first, pieces, several
from .kinds import REFUSED
from .still import ANY_IMAGE, Still
from .tiff_metadata import description, take_metadata

_WHITE_IS_ZERO, _GREY, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_COLOURS = {_WHITE_IS_ZERO: 1, _GREY: 1, _RGB: 3, _PALETTE: 3, _CMYK: 4, _YCBCR: 3}
_RAW_PHOTOMETRIC, _RAW_COMPRESSION = (32803, 34892), (32767, 32769, 32770, 34713, 65000, 65535)
_IMAGE_DEPTH, _METAMORPH_PLANES = 32997, 33629
#: In a file of several pages, C2PA adds a last directory with this tag alone.
_CONTENT_CREDENTIALS = 52545
_REDUCED, _MASK = 1, 4


def _size(directory: Directory) -> tuple[int, int]:
    return first(directory, Tag.ImageLength, 0), first(directory, Tag.ImageWidth, 0)


def _photometric(directory: Directory) -> int:
    return first(directory, Tag.PhotometricInterpretation, _GREY)


def _role(directory: Directory) -> int:
    flags = first(directory, Tag.NewSubfileType, 0) & (_REDUCED | _MASK)
    return (
        flags
        | _REDUCED * (first(directory, Tag.SubfileType, 1) == 2)
        | _MASK * (_photometric(directory) == 4)
    )


def _plane_bytes(directory: Directory) -> int:
    bits = first(directory, Tag.BitsPerSample, 1) * first(directory, Tag.SamplesPerPixel, 1)
    return math.prod(_size(directory)) * bits // 8


def _declared_planes(directory: Directory) -> int:
    """How many planes ImageJ, tifffile or MetaMorph would read end to end, from this directory's first."""
    text = description(directory)
    if first(directory, Tag.Compression, 1) != 1 or not pieces(directory):
        return 1
    if text.startswith("ImageJ") and (count := re.search(r"\bimages=(\d+)", text)):
        return int(count[1])
    with contextlib.suppress(ValueError, LookupError, TypeError, ZeroDivisionError):
        samples = math.prod(_size(directory)) * first(directory, Tag.SamplesPerPixel, 1)
        return math.prod(map(int, json.loads(text)["shape"])) // samples
    return len(several(directory.get(_METAMORPH_PLANES, 1)))


class Tiff(Still):
    _overviews_are_pages = False

    def count_pages(self) -> int:
        return len(list(Directories(self.source).chain()))

    def pair_with(self, marked: Reader) -> None:
        """Release 0.1 marked every directory of the chain as a page."""
        self._overviews_are_pages = marked.count_pages() == self.count_pages()

    def decode(self) -> Iterator[Page]:
        loader = Directories(self.source)
        chain = list(loader.chain())
        if chain[1:] and set(chain[-1]) == {_CONTENT_CREDENTIALS}:
            self.found("Content Credentials")
            chain.pop()
            loader.end_after(len(chain))
        inner = list(self._sub_images(loader, chain))
        self._refuse_raw([*chain, *inner])
        pages, masks = self._sort(chain, inner)
        stack = self._stack_planes(chain, loader)
        counts = {index: stack or first(chain[index], _IMAGE_DEPTH, 1) for index in pages}
        check_size(self.name, sum(math.prod(_size(chain[index])) * count for index, count in counts.items()))
        if loader.ambiguous:
            self.found("repeated TIFF tags, on which viewers disagree", spoils=True)

        for index, count in counts.items():
            directory = chain[index]
            for plane, pixels in enumerate(self._planes(index, directory, count, bool(stack))):
                page = self._page(pixels, directory)
                if not plane:
                    relaid = count > 1 and not stack
                    relaid |= first(directory, Tag.PlanarConfiguration, 1) != 1 or index in masks
                    relaid |= _photometric(directory) == _PALETTE
                    take_metadata(self, page, directory, loader, relaid)
                if index in masks:
                    self._apply_mask(page, masks[index])
                yield self.upright(page, first(directory, Tag.Orientation, 1) or 1)
        self.found_picture_after(loader.end)

    def _sub_images(self, loader: Directories, parents: list[Directory]) -> Iterator[Directory]:
        waiting = list(parents)
        while waiting:
            for offset in several(waiting.pop().get(Tag.SubIFDs, ())):
                for directory in loader.chain(offset):
                    waiting.append(directory)
                    yield directory

    def _refuse_raw(self, directories: list[Directory]) -> None:
        if any(Tag.DNGVersion in directory for directory in directories):
            raise InputError(f"{self.name} is {REFUSED['dng']}")
        for directory in directories:
            if (
                _photometric(directory) in _RAW_PHOTOMETRIC
                or directory.get(Tag.Compression) in _RAW_COMPRESSION
            ):
                raise InputError(f"{self.name} is {REFUSED['raw']}")

    def _sort(self, chain: list[Directory], inner: list[Directory]) -> tuple[list[int], dict[int, int]]:
        """List what is not a page. Returns the pages' places in the chain, and those of their masks."""
        pages = [
            index
            for index, directory in enumerate(chain)
            if self._overviews_are_pages or not _role(directory)
        ] or [0]
        largest = max(math.prod(_size(chain[index])) for index in pages)
        masks = {}
        for index, directory in enumerate([*chain, *inner]):
            if index in pages:
                continue
            height, width = _size(directory)
            owner = max((page for page in pages if page < index), default=pages[0])
            whole = (height, width) == _size(chain[owner])
            if not _role(directory) & _MASK:
                what = "an overview" if _role(directory) else "a sub-image"
                remedy = "save that picture as a file of its own" if height * width >= largest else ""
                self.found(f"an extra picture: {what} of {width}×{height}", spoils=True, remedy=remedy)
            elif not whole:
                self.found("the mask of an overview", spoils=True)
            elif index < len(chain) and owner not in masks and Tag.ExtraSamples not in chain[owner]:
                masks[owner] = index
                self.found("a separate transparency mask", spoils=True, kept_in=ANY_IMAGE)
            else:
                self.found("a separate transparency mask", spoils=True, remedy="turn the mask into alpha")
        return pages, masks

    def _stack_planes(self, chain: list[Directory], loader: Directories) -> int:
        """The number of planes, if the file is a stack with one directory for all. Otherwise 0."""
        count, size = _declared_planes(chain[0]), _plane_bytes(chain[0])
        if count <= 1 or _IMAGE_DEPTH in chain[0]:
            return 0
        start = pieces(chain[0])[0][0]
        if len(self.source.data) < start + 2 * size:  # one plane that has kept a stack's description
            return 0
        if len(chain) == 1:
            if len(self.source.data) < start + count * size:
                raise self.source.truncated()
            loader.end = max(loader.end, start + count * size)
            return count
        # ImageJ takes no notice of the later directories, so they must point at what it reads.
        starts = [offset for directory in chain[:count] for offset, _ in pieces(directory)[:1]]
        if description(chain[0]).startswith("ImageJ") and starts != [
            *range(start, start + count * size, size)
        ]:
            if len(chain) < count:
                self.found("planes that only ImageJ shows", spoils=True, remedy="save it again from ImageJ")
            else:
                self.found("a stack that ImageJ would read from other bytes", spoils=True)
        return 0

    def _planes(self, index: int, directory: Directory, count: int, stack: bool) -> Iterator[NDArray]:
        bits, channels = first(directory, Tag.BitsPerSample, 1), first(directory, Tag.SamplesPerPixel, 1)
        if _photometric(directory) not in _COLOURS:
            raise InputError(f"{self.name} is in Lab or another such space; convert it to grey, RGB or CMYK")
        planar = channels > 1 and first(directory, Tag.PlanarConfiguration, 1) == 2
        # libvips refuses separate planes in tiles, and silently scrambles those of a grey picture.
        awkward = planar and (Tag.TileOffsets in directory or _COLOURS[_photometric(directory)] == 1)
        if count <= 1 and not awkward:
            if bits == 12:
                samples = pillow.decode(self, "TIFF", index).pixels
                yield samples << 4 | samples >> 8
            else:
                yield vips.samples(self, vips.load(self, "tiff", index))
            return

        premultiplied = 1 in several(directory.get(Tag.ExtraSamples))
        if (
            bits not in (8, 16)
            or first(directory, Tag.SampleFormat, 1) != 1
            or premultiplied
            or _photometric(directory) == _YCBCR
        ):
            raise InputError(
                f"{self.name} has planes of unusual samples; convert it to 8- or 16-bit unsigned grey or RGB"
            )
        if stack:
            dtype = ("<" if directory.prefix == b"II" else ">") + f"u{bits // 8}"
            total = count * math.prod(_size(directory)) * channels
            samples = np.frombuffer(self.source.data, dtype, total, pieces(directory)[0][0])
            shape = (channels, *_size(directory)) if planar else (*_size(directory), channels)
            volume = np.moveaxis(samples.reshape(count, *shape), 1 if planar else 3, 3)
        else:
            volume = np.concatenate(self._with_tifffile(index), axis=3)
        for plane in volume:
            pixels = np.array(plane, f"u{bits // 8}", order="C")
            if _photometric(directory) == _PALETTE:
                pixels = (np.reshape(directory[Tag.ColorMap], (3, -1)).T >> 8).astype(np.uint8)[
                    pixels[..., 0]
                ]
            elif _photometric(directory) == _WHITE_IS_ZERO:
                pixels[..., 0] = ~pixels[..., 0]
            yield pixels

    def _with_tifffile(self, index: int) -> NDArray:
        """What libvips does not decode, of shape (separate samples, depth, height, width, joined samples)."""
        import tifffile

        self.source.file.seek(0)
        with tifffile.TiffFile(self.source.file, name="input.tif") as file:
            return file.pages[index].asarray(squeeze=False)

    def _page(self, pixels: NDArray, directory: Directory) -> Page:
        extra = pixels.shape[2] - _COLOURS[_photometric(directory)]
        if (
            _photometric(directory) == _PALETTE and pixels.shape[2] < 3
        ):  # libvips reads a grey palette as grey
            extra += 2
        if extra < 0:
            raise InputError(
                f"{self.name} has too few channels for its colours; convert it to grey, RGB or CMYK"
            )
        # Viewers take a lone channel that no tag explains for alpha.
        stated = several(directory.get(Tag.ExtraSamples, (ALPHA,) * (extra == 1)))
        extras = tuple(ALPHA if code else BAND for code in (*stated, *[BAND] * extra)[:extra])
        plain = extras in ((), (ALPHA,))
        return Page(pixels, cmyk=_photometric(directory) == _CMYK, extras=() if plain else extras)

    def _apply_mask(self, page: Page, index: int) -> None:
        shown = self._with_tifffile(index)[0, 0, :, :, :1] != 0
        page.pixels = np.dstack([page.pixels, shown * page.pixels.dtype.type(page.frame.white)])


READER = Tiff
