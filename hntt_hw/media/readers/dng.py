"""This module reads the sensor's samples from a DNG, and lists all that a viewer might show in their place."""

from collections.abc import Iterator

from ...model.frame import Frame
from ...support.errors import InputError
from ..dng import previews
from ..dng.carrying import take_metadata
from ..dng.entries import Tags, integer
from ..dng.samples import Storage
from ..dng.tree import read_tree
from ..exif import Tag
from ..page import Page
from .still import Still


class Dng(Still):
    """Reads a DNG as one page of samples, exactly as they are stored.

    The `Orientation` tag is not applied, because the mark is in the mosaic as the sensor gave it.
    """

    def decode(self) -> Iterator[Page]:
        """Yield the raw picture as one page, and list the previews and the tags beside it."""
        tree = read_tree(self.source)
        raws = (
            tags
            for tags in tree.pictures
            if previews.is_raw(tags) and not integer(tags, Tag.NewSubfileType, 0)
        )
        if (raw := next(raws, None)) is None:
            raise InputError(
                f"{self.name} is a DNG that has no raw picture; convert the picture in it to a 16-bit TIFF or PNG"
            )
        storage = Storage(self.name, raw, tree.order)
        pixels = storage.decode(self.source)
        if storage.is_read_in_different_ways(self.source):
            self.found(
                "samples that are stored where raw developers would not all look for them", disqualifies=True
            )
        elif layout := storage.rare_layout:
            warning = (
                f"some raw developers misread samples that are stored in {layout}, and show a broken picture"
            )
            self.found(f"the storage of the samples in {layout}", warning=warning)

        def frames_of(tags: Tags) -> Iterator[Frame]:
            with self.decoding():
                yield Frame.view(Storage(self.name, tags, tree.order).decode(self.source))

        previews.list_pictures(self, [tags for tags in tree.pictures if tags is not raw], frames_of)
        metadata = take_metadata(self, tree, raw, storage.bits)
        self.found_picture_after(tree.end)
        yield Page(pixels, dng=metadata)


READER = Dng
