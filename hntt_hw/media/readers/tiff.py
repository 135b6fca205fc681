"""This module reads TIFF pages, stacks and volumes, and lists the overviews, masks and sub-images beside them."""

import bisect
import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...model.frame import Frame
from ...support.errors import InputError
from ..exif import Tag
from ..inventory import CREDENTIALS, Reader, Unread
from ..limits import check_size
from ..page import ALPHA, BAND, Page
from . import tiff_samples
from .directories import CMYK, PALETTE, Directories, Directory, first, photometric, several, size_of
from .kinds import about_camera_raw
from .still import ANY_IMAGE, Still
from .tiff_metadata import C2PA, take_metadata
from .tiff_stack import IMAGE_DEPTH, planes_in_one_directory

_RAW_PHOTOMETRIC, _RAW_COMPRESSION = (32803, 34892), (32767, 32769, 32770, 34713, 65000, 65535)
_REDUCED, _MASK = 1, 4
_SEPARATE_MASK = "a separate transparency mask"


def _role(directory: Directory) -> int:
    flags = first(directory, Tag.NewSubfileType, 0) & (_REDUCED | _MASK)
    if first(directory, Tag.SubfileType, 1) == 2:
        flags |= _REDUCED
    if photometric(directory) == 4:
        flags |= _MASK
    return flags


class Tiff(Still):
    """Reads a TIFF file. Each plane of a stack or a volume becomes a page."""

    _overviews_are_pages = False

    def count_pages(self) -> int:
        """Return the number of directories in the file's main chain."""
        with self.decoding():
            return len(list(Directories(self.source).chain()))

    def pair_with(self, marked: Reader) -> None:
        """Read overviews as pages too, if `marked` has as many directories as this file.

        Release 0.1 marked every directory of the chain as a page.
        """
        self._overviews_are_pages = marked.count_pages() == self.count_pages()

    def decode(self) -> Iterator[Page]:
        """Yield the pages, upright and with their masks as alpha, and list every directory that is not a page."""
        loader = Directories(self.source)
        chain = list(loader.chain())
        if chain[1:] and set(chain[-1]) == {C2PA}:  # C2PA's own, in a file of several pages
            self.found(CREDENTIALS)
            chain.pop()
        inner = list(self._sub_images(loader, chain))
        self._refuse_raw([*chain, *inner])
        pages, masks = self._sort(loader, chain, inner)
        stack = planes_in_one_directory(self, chain, loader)
        counts = {index: stack or first(chain[index], IMAGE_DEPTH, 1) for index in pages}
        check_size(
            self.name,
            sum(tiff_samples.pixels_to_decode(chain[index]) * int(count) for index, count in counts.items()),
        )
        if loader.ambiguous:
            self.found("repeated TIFF tags, on which viewers disagree", disqualifies=True)

        for index, count in counts.items():
            directory = chain[index]
            for plane, pixels in enumerate(
                tiff_samples.planes(self, loader, directory, count, stack=bool(stack))
            ):
                page = self._page(pixels, directory)
                if not plane:
                    is_reshaped = count > 1 and not stack
                    is_reshaped |= first(directory, Tag.PlanarConfiguration, 1) != 1 or index in masks
                    is_reshaped |= photometric(directory) == PALETTE
                    take_metadata(self, page, directory, loader, is_reshaped)
                if index in masks:
                    self._apply_mask(page, loader, chain[masks[index]])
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
        for directory in directories:
            is_raw = photometric(directory) in _RAW_PHOTOMETRIC or Tag.DNGVersion in directory
            if is_raw or directory.get(Tag.Compression) in _RAW_COMPRESSION:
                make = str(directories[0].get(Tag.Make, ""))
                raise InputError(
                    f"{self.name} is {about_camera_raw(self.source.head, self.source.suffix, make)}"
                )

    def _sort(
        self, loader: Directories, chain: list[Directory], inner: list[Directory]
    ) -> tuple[list[int], dict[int, int]]:
        """List each directory that is not a page.

        Return the pages' indices in the chain, and the index of the mask of each page that has one.
        """
        pages = [
            index
            for index, directory in enumerate(chain)
            if self._overviews_are_pages or not _role(directory)
        ] or [0]
        largest = max(math.prod(size_of(chain[index])) for index in pages)
        masks, is_page = {}, set(pages)
        for index, directory in enumerate([*chain, *inner]):
            if index in is_page:
                continue
            height, width = size_of(directory)
            owner = pages[max(0, bisect.bisect(pages, index) - 1)]
            whole = (height, width) == size_of(chain[owner])
            if not _role(directory) & _MASK:
                kind = "an overview" if _role(directory) else "a sub-image"
                what = f"an extra picture: {kind} of {width}×{height}"
                remedy = "save that picture as a file of its own" if height * width >= largest else ""
                self.found(what, disqualifies=True, remedy=remedy)
            elif not whole:
                what = "the mask of an overview"
                self.found(what, disqualifies=True)
            elif index < len(chain) and owner not in masks and Tag.ExtraSamples not in chain[owner]:
                what, masks[owner] = _SEPARATE_MASK, index
                self.found(what, disqualifies=True, kept_in=ANY_IMAGE)
            else:
                what = _SEPARATE_MASK
                self.found(what, disqualifies=True, remedy="turn the mask into alpha")
            # One tag turns any page into an overview or a mask. Only a true mask, of one bit, is surely no page.
            if first(directory, Tag.BitsPerSample, 1) > 1:
                self.unread.append(Unread(what, decode=partial(self._frames_of, loader, directory)))
        return pages, masks

    def _frames_of(self, loader: Directories, directory: Directory) -> Iterator[Frame]:
        """Decode a directory that is not a page as if it were a page."""
        with self.decoding():
            count = int(first(directory, IMAGE_DEPTH, 1))
            check_size(self.name, tiff_samples.pixels_to_decode(directory) * count)
            for pixels in tiff_samples.planes(self, loader, directory, count, stack=False):
                page = self._page(pixels, directory)
                yield from self.upright(page, first(directory, Tag.Orientation, 1) or 1).frames

    def _page(self, pixels: NDArray, directory: Directory) -> Page:
        extra = pixels.shape[2] - tiff_samples.COLOURS[photometric(directory)]
        if photometric(directory) == PALETTE and pixels.shape[2] < 3:  # libvips reads a grey palette as grey
            extra += 2
        if extra < 0:
            raise InputError(
                f"{self.name} has too few channels for its colours; convert it to grey, RGB or CMYK"
            )
        # Viewers take a lone channel that no tag explains for alpha.
        stated = several(directory.get(Tag.ExtraSamples, (ALPHA,) if extra == 1 else ()))
        extras = tuple(ALPHA if code else BAND for code in (*stated, *[BAND] * extra)[:extra])
        plain = extras in ((), (ALPHA,))
        return Page(pixels, cmyk=photometric(directory) == CMYK, extras=() if plain else extras)

    def _apply_mask(self, page: Page, loader: Directories, mask: Directory) -> None:
        shown = tiff_samples.with_tifffile(self, loader, mask)[0, :, :, :1] != 0
        page.pixels = np.dstack([page.pixels, shown * page.pixels.dtype.type(page.frame.white)])


READER = Tiff
