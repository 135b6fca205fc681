"""This module reads HEIC through libheif, and AVIF through libvips."""

from collections.abc import Iterator

import numpy as np

from .. import exif
from ..inventory import CREDENTIALS
from ..limits import check_count, check_size
from ..page import Page, straighten
from . import boxes, vips
from .still import ANY_IMAGE, Still

_NOT_PICTURES = (b"Exif", b"mime", b"uri ")
_ALPHA = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1")
_OTHER_CODECS = {
    b"avc1": "H.264",
    b"vvc1": "H.266",
    b"jpeg": "JPEG",
    b"j2k1": "JPEG 2000",
    b"unci": "ISO 23001-17",
}
#: The most pictures in a file. libvips reads the whole header again for each one, and libheif has the same limit.
_MOST_PICTURES = 1000
#: Primaries and transfer functions that mean sRGB, or nothing.
_USUAL_PRIMARIES, _USUAL_TRANSFER = (1, 2), (1, 2, 6, 13)


class Heif(Still):
    """Reads a HEIC or AVIF file. Each top-level picture becomes a page."""

    def _hevc_pages(self) -> Iterator[Page]:
        import pi_heif

        try:
            file = pi_heif.open_heif(self.source.data[:], convert_hdr_to_8bit=False)
            check_size(self.name, sum(image.size[0] * image.size[1] for image in file))
            for image in sorted(file, key=lambda image: not image.info["primary"]):
                pixels = np.atleast_3d(np.array(image))
                if image.premultiplied_alpha:
                    straighten(pixels, -1)
                yield Page(
                    pixels,
                    icc=image.info.get("icc_profile") or None,
                    exif=(image.info.get("exif") or b"").removeprefix(b"Exif\0\0") or None,
                    xmp=image.info.get("xmp") or None,
                )
        except (RuntimeError, EOFError) as error:
            raise self.damaged(str(error)) from error

    def _av1_pages(self) -> Iterator[Page]:
        images = [vips.load(self, "heif")]
        images += [vips.load(self, "heif", index) for index in range(1, images[0].get_n_pages())]
        # Asked for no page, libvips gives the primary picture, which need not be the first.
        if primary := vips.field(images[0], "heif-primary"):
            images[primary] = vips.load(self, "heif", 0)
        check_size(self.name, sum(image.width * image.height for image in images))
        return (vips.decode(self, image) for image in images)

    def _list_pictures(self, meta: boxes.Box, kinds: dict[int, bytes]) -> int:
        """List the thumbnails and auxiliary pictures, and return how many pictures are left to be pages."""
        pages = {item for item, kind in kinds.items() if kind not in _NOT_PICTURES}
        for table in meta.find(b"iref"):
            size = 4 if table.number(0, 1) else 2
            for link in table.children():
                if link.kind == b"dimg":  # tiles, and what else a picture is derived from
                    pages -= {link.number(at, size) for at in range(size + 2, link.end - link.start, size)}
                elif link.kind in (b"thmb", b"auxl"):
                    pages.discard(link.number(0, size))
                if link.kind == b"thmb":
                    self.found_unread("a preview picture")
        for role in meta.find(b"iprp", b"ipco", b"auxC"):
            if role.data[role.start + 4 : role.end].partition(b"\0")[0] not in _ALPHA:
                self.found_unread("an auxiliary picture, such as a depth or gain map")
        return len(pages)

    def _colour_tags(self, meta: boxes.Box) -> list[tuple[bytes, bytes]]:
        for tags in meta.find(b"iprp", b"ipco", b"colr"):
            primaries, transfer = tags.number(4, 2), tags.number(6, 2)
            if tags.data[tags.start : tags.start + 4] == b"nclx" and (
                primaries not in _USUAL_PRIMARIES or transfer not in _USUAL_TRANSFER
            ):
                self.found("wide-gamut or HDR colour tags", kept_in=("png",))
                return [(b"cICP", bytes([primaries, transfer, 0, 1]))]
        return []

    def decode(self) -> Iterator[Page]:
        """Yield the pages, with the primary picture first, and list everything else that the file holds."""
        top = list(boxes.root(self.source.data).children())
        if any(box.kind in (b"meta", b"mdat") and box.is_cut for box in top):
            raise self.source.truncated()
        self.found_after(top[-1].end)
        if boxes.has_credentials(top):
            self.found(CREDENTIALS)
        names = [box.kind for box in top]
        if b"moov" in names or b"mpvd" in names or names.count(b"meta") > 1:
            self.found_unread("a video or an appended picture")
        meta = top[names.index(b"meta")]
        kinds = {}
        for table in meta.find(b"iinf"):
            for entry in table.children(8 if table.number(0, 1) else 6):
                size = 4 if entry.number(0, 1) > 2 else 2
                kinds[entry.number(4, size)] = entry.number(6 + size, 4).to_bytes(4)
        left = self._list_pictures(meta, kinds)
        properties = {box.kind for group in meta.find(b"iprp", b"ipco") for box in group.children()}
        if b"clap" in properties:
            self.found("a crop, which some viewers ignore", disqualifies=True, kept_in=ANY_IMAGE)
        if properties & {b"irot", b"imir"}:
            self.found("a rotation flag", kept_in=ANY_IMAGE)

        foreign = [_OTHER_CODECS[kind] for kind in kinds.values() if kind in _OTHER_CODECS]
        if foreign and not {b"av01", b"hvc1"} & set(kinds.values()):
            raise self.lacks_codec(foreign[0])
        check_count(left, _MOST_PICTURES, "pictures")
        colour_tags = self._colour_tags(meta)
        for page in self._av1_pages() if b"av01" in kinds.values() else self._hevc_pages():
            left -= 1
            page.dpi = exif.resolution(exif.parse(page.exif))
            page.png_chunks = list(colour_tags)
            exif.clear_xmp_orientation(page)
            yield self.upright(page, 1)  # libheif has turned it already
        if left > 0:
            self.found_unread("a hidden or derived picture")


READER = Heif
