"""This module finds the settings in Matroska and MP4 headers that change what is shown, which PyAV omits."""

from fractions import Fraction

from .. import ebml
from ..ebml import Id
from ..inventory import CREDENTIALS
from ..limits import check_count
from ..recording import Recording
from . import boxes
from .kinds import PICTURE

CROP = "a container's crop, which hides part of the picture"
_TOP_BOXES = (b"ftyp", b"moov", b"moof", b"mdat", b"free", b"wide", b"skip")
_VIDEO_TRACK = 1
_MILLISECOND = 10**6
#: Such headers may overlap, so each can cost as much as the whole file.
_MOST_HIDDEN = 16


def _found_after(reader: Recording, end: int) -> None:
    if found := PICTURE.search(data := reader.source.data, end):
        reader.found_unread("an appended picture or video", start=found.start())
    elif end < len(data):
        reader.found(f"{len(data) - end} bytes after the end of the video")


def _matroska(reader: Recording) -> int:
    data = reader.source.data
    if not (segments := ebml.root(data).find(Id.SEGMENT)) or segments[0].is_cut:
        raise reader.source.truncated()
    segment = segments[0]
    _found_after(reader, segment.end)

    # Players follow the index too, which can lead to parts that a walk from the start would miss.
    wanted = (Id.SEEK_HEAD, Id.INFO, Id.TRACKS, Id.CHAPTERS, Id.HEADER)
    parts = {
        part.offset: part for part in ebml.elements(data, segment.start, segment.end) if part.id in wanted
    }
    walked = len(parts)
    waiting = [part for part in parts.values() if part.id == Id.SEEK_HEAD]
    while waiting:
        for entry in waiting.pop().find(Id.SEEK, Id.SEEK_POSITION):
            part = next(ebml.elements(data, segment.start + entry.value, len(data)), None)
            if part and part.id in wanted and part.offset not in parts:
                parts[part.offset] = part
                check_count(len(parts) - walked, _MOST_HIDDEN, "headers that only its index leads to")
                if part.id == Id.SEEK_HEAD:
                    waiting.append(part)

    def find(kind: int, *path: int) -> list[ebml.Element]:
        return [found for part in parts.values() if part.id == kind for found in part.find(*path)]

    if any(part.id == Id.HEADER for part in parts.values()):
        reader.found_unread("an appended picture or video")
    if any(flag.value for flag in find(Id.CHAPTERS, Id.EDITION, Id.ORDERED)):
        reader.found("ordered chapters, which choose the frames that are played", disqualifies=True)
    if find(Id.INFO, Id.PREVIOUS_SEGMENT) or find(Id.INFO, Id.NEXT_SEGMENT):
        reader.found("a link to another file, which some players join on", disqualifies=True)
    tracks = [track for track in find(Id.TRACKS, Id.TRACK) if track.number(Id.TYPE) == _VIDEO_TRACK]
    for track in tracks:
        width, height, across, down = (
            track.number(Id.VIDEO, side)
            for side in (Id.PIXEL_WIDTH, Id.PIXEL_HEIGHT, Id.DISPLAY_WIDTH, Id.DISPLAY_HEIGHT)
        )
        reader.check_size(width, height)
        if width and height:  # FFmpeg heeds the display size only in some units, and other players in all
            reader.squeezes(Fraction((across or width) * height, (down or height) * width))
        if any(
            track.number(Id.VIDEO, side)
            for side in (Id.CROP_TOP, Id.CROP_BOTTOM, Id.CROP_LEFT, Id.CROP_RIGHT)
        ):
            reader.found(CROP, disqualifies=True)
        reader.outruns_clock = 0 < track.number(Id.DEFAULT_DURATION) < _MILLISECOND
        if any(not flag.value for flag in track.find(Id.ENABLED)):
            reader.found("a flag that turns the video track off", disqualifies=True)
    # A file may repeat its list of tracks, for robustness.
    return len({track.whole for track in tracks})


def _mp4(reader: Recording) -> int:
    top = list(boxes.root(reader.source.data).walk())
    if any(box.kind in _TOP_BOXES and box.is_cut for box in top):
        raise reader.source.truncated()
    _found_after(reader, max((box.end for box in top if not box.is_cut), default=0))
    movies = [box for box in top if box.kind == b"moov"]
    if len(movies) > 1:
        reader.found_unread("an appended picture or video")
    if boxes.has_credentials(top):
        reader.found(CREDENTIALS)
    tracks = [track for movie in movies for track in movie.find(b"trak")]

    chapters = {
        link.number(at, 4)
        for track in tracks
        for link in track.find(b"tref", b"chap")
        for at in range(0, link.end - link.start, 4)
    }
    count = 0
    for track in tracks:
        if not any(role.number(8, 4).to_bytes(4) == b"vide" for role in track.find(b"mdia", b"hdlr")):
            continue
        for header in track.find(b"tkhd"):
            if header.number(20 if header.number(0, 1) else 12, 4) in chapters:
                break
            count += 1
            if not header.number(1, 3) & 1:
                reader.found("a flag that turns the video track off", disqualifies=True)
        for table in track.find(b"mdia", b"minf", b"stbl", b"stsd"):
            for entry in table.children():
                reader.check_size(*(size := (entry.number(24, 2), entry.number(26, 2))))
                for box in entry.children(boxes.VISUAL_FIELDS):
                    if box.kind == b"clap" and boxes.crops(box, *size):
                        reader.found(CROP, disqualifies=True)
                    elif box.kind in (b"lhvC", b"mvcC"):
                        reader.found_unread("a second layer or view of the video")
    return count


def survey(reader: Recording) -> int:
    """List what the headers hold, and return the number of video tracks. Refuse a file that is cut short."""
    head = reader.source.head
    if head.startswith(Id.HEADER.to_bytes(4)):
        return _matroska(reader)
    return _mp4(reader) if head[4:8] in _TOP_BOXES else 0
