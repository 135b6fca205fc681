"""This module parses the packets of RFC 4175 video, and assembles them into frames. It trusts no packet."""

import struct
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.fast.unpacking import unpack_422
from ...model.frame import Frame
from ..raw.layouts import WholeSamples
from .batch import Batch, batches
from .sdp import RTP_HZ, Session

_HEAD, _SEGMENT = struct.Struct(">2B2x2I"), struct.Struct(">3H")

#: The most frames that may be under assembly at once.
_OPEN = 8
#: The number of finished frames whose samples are kept, to compare with any packet that comes again.
_HELD = 4
#: The number of finished frames whose source and timestamp are remembered.
_REMEMBERED = 128
#: The seconds for which a frame waits for late packets, once a later frame has begun.
_PATIENCE = 0.25
#: A frame also stops waiting when this many later frames are nearly whole. If they had to be quite whole, the
#: frames of a lossy stream would close in bursts.
_OVERTAKEN = 3
#: Timestamps further apart than this have no order.
_NEAR = 2 * RTP_HZ

#: The first group of pixels in the frame, how many follow, and where they are in the packet.
Segment = tuple[int, int, int]
#: Where the pixels begin in a packet that has one segment and no extras.
_PLAIN = 20
#: The header of such a packet. Its `name` is the timestamp and the source together.
_PLAIN_HEADER = np.dtype(
    {
        "names": ["flags", "kind", "name", "length", "line", "offset"],
        "formats": ["u1", "u1", ">u8", ">u2", ">u2", ">u2"],
        "offsets": [0, 1, 4, 14, 16, 18],
    }
)


class Piece(NamedTuple):
    """Holds the part of one frame that came in one packet, or in a run of packets.

    Attributes:
        name: The frame's source and timestamp.
        data: The bytes that the segments point into.
        segments: Where each run of pixels lies in the frame and in `data`.
        packets: The number of packets.
    """

    name: tuple[int, int]
    data: bytes
    segments: list[Segment]
    packets: int


class Parser:
    """Checks the packets of one session, and finds the pixels in them."""

    def __init__(self, session: Session) -> None:
        self._type = session.payload_type
        self._height = session.height
        self._bytes = session.layout.group_bytes
        self._groups = session.line_groups
        self._pixels = session.layout.group_pixels

    def _parse(self, packet: bytes) -> tuple[tuple[int, int], list[Segment]] | None:
        """Return a packet's source and timestamp, and its segments. Return None if any part of it is wrong."""
        try:
            flags, kind, timestamp, source = _HEAD.unpack_from(packet)
            at, end = 14, len(packet)
            if flags != 0x80:
                if flags >> 6 != 2:
                    return None
                at += 4 * (flags & 15)
                if flags & 0x10:  # an extension
                    at += 4 + 4 * (packet[at] << 8 | packet[at + 1])
                if flags & 0x20:  # padding
                    end -= packet[-1]
            places, more = [], kind & 0x7F == self._type
            while more:
                length, line, offset = _SEGMENT.unpack_from(packet, at)
                at, more, count = at + 6, offset >> 15, length // self._bytes
                group, within_group = divmod(offset & 0x7FFF, self._pixels)
                if (
                    line >= self._height
                    or within_group
                    or length % self._bytes
                    or group + count > self._groups
                ):
                    return None
                places.append((line * self._groups + group, count))
        except (struct.error, IndexError):
            return None
        segments = []
        for first, count in places:
            if count:
                segments.append((first, count, at))
                at += count * self._bytes
        return ((source, timestamp), segments) if segments and at <= end else None

    def _piece_of(self, packet: bytes) -> Piece | None:
        parsed = self._parse(packet)
        return parsed and Piece(parsed[0], packet, parsed[1], 1)

    def _pieces_of(self, batch: Batch) -> Iterator[Piece | None]:
        """Read each run of plain packets that follow on from each other as one piece.

        The whole batch's headers are checked at once, which is many times quicker. Only a packet that is not both
        plain and right is left to `_parse`.
        """
        if batch.rows.shape[1] <= _PLAIN:
            yield from map(self._piece_of, batch)
            return
        headers = np.ascontiguousarray(batch.rows[:, :_PLAIN]).view(_PLAIN_HEADER)[:, 0]
        length, line, offset = (headers[field].astype(np.int64) for field in ("length", "line", "offset"))
        count, group = length // self._bytes, offset // self._pixels
        is_plain = (headers["flags"] == 0x80) & (headers["kind"] & 0x7F == self._type)
        is_plain &= (count > 0) & (length == count * self._bytes) & (batch.lengths == _PLAIN + length)
        is_plain &= (line < self._height) & (group + count <= self._groups)
        is_plain &= (offset < 0x8000) & (offset == group * self._pixels)

        first, names = line * self._groups + group, headers["name"]
        follows = is_plain[1:] & is_plain[:-1] & (names[1:] == names[:-1])
        follows &= (first[1:] == first[:-1] + count[:-1]) & (count[1:] == count[:-1])
        for start, stop in pairwise([0, *(np.flatnonzero(~follows) + 1).tolist(), len(batch)]):
            if not is_plain[start]:
                yield self._piece_of(batch[start])
                continue
            timestamp, source = divmod(int(names[start]), 1 << 32)
            pixels = batch.rows[start:stop, _PLAIN : batch.lengths[start]].tobytes()
            segment = int(first[start]), len(pixels) // self._bytes, 0
            yield Piece((source, timestamp), pixels, [segment], stop - start)

    def pieces(self, packets: Iterable[bytes]) -> Iterator[Piece | None]:
        """Return what the packets have of their frames, in order, with None for each malformed packet."""
        for batch in batches(packets):
            yield from self._pieces_of(batch)


class Arrival:
    """Collects the pixels of one frame as its packets arrive.

    Attributes:
        source: The RTP source of the frame.
        timestamp: The RTP timestamp of the frame.
        groups: The number of pixel groups in a whole frame.
        missing: The number of those groups that have not come.
        packets: The number of packets that have come.
        touched: The time at which packets last came.
        contradicted: Whether two packets gave different pixels for the same place.
        is_echo: Whether a frame with this source and timestamp has been closed before.
        original: That earlier frame, if its samples are still kept. The echo must not contradict it either.
    """

    def __init__(self, session: Session, name: tuple[int, int], *, is_echo: bool) -> None:
        self._session = session
        self._bytes = session.layout.group_bytes
        self.source, self.timestamp = name
        self.groups = session.height * session.line_groups
        self.missing = self.groups
        self._samples = np.zeros(self.groups * self._bytes, np.uint8)
        self._store = self._samples.data
        self._present = bytearray(self.groups)
        self.is_echo = is_echo
        self.contradicted = False
        self.packets = 0
        self.touched = 0.0
        self.original: Arrival | None = None

    def add(self, piece: Piece) -> None:
        """Store a piece's pixels. If a pixel comes twice, the first copy is kept and the second is compared."""
        self.packets += piece.packets
        if self.original:
            self.original.add(piece)
            self.contradicted |= self.original.contradicted
        for first, count, at in piece.segments:
            start, length = first * self._bytes, count * self._bytes
            if self._present.find(1, first, first + count) < 0:
                self._store[start : start + length] = piece.data[at : at + length]
                self.missing -= count
            else:
                new = np.frombuffer(piece.data, np.uint8, length, at).reshape(count, -1)
                old = self._samples[start : start + length].reshape(count, -1)
                had = np.frombuffer(self._present[first : first + count], bool)
                self.contradicted |= bool((old[had] != new[had]).any())
                old[~had] = new[~had]
                self.missing -= count - int(had.sum())
            self._present[first : first + count] = b"\1" * count

    def precedes(self, source: int, timestamp: int) -> bool:
        """Return whether this frame is from that source, and is a little earlier than that timestamp."""
        return source == self.source and 0 < (timestamp - self.timestamp) % (1 << 32) <= _NEAR

    @property
    def is_nearly_whole(self) -> bool:
        """Whether at most a sixteenth of the frame is missing."""
        return 16 * self.missing <= self.groups

    @property
    def lacks_only_its_start(self) -> bool:
        """Whether only the frame's start is missing, as when listening began in the middle of it."""
        return self.missing > 0 and self._present.find(1) == self.missing

    def absent(self) -> list[NDArray[np.bool_]]:
        """Return a mask for each plane, which is true for the samples that did not come."""
        session, layout = self._session, self._session.layout
        groups = ~np.frombuffer(self._present, bool).reshape(session.height, -1)
        # Each flag is repeated for every pixel of its group. A multiplication does that far quicker than `repeat`.
        ones = np.frombuffer(b"\1" * layout.group_pixels, f"u{layout.group_pixels}")[0]
        pixels = (groups * ones).view(bool)[:, : session.width]
        chroma = groups if any(layout.subsampling) else pixels
        return [pixels, chroma, chroma]

    def frame(self) -> Frame:
        """Return a copy of the picture, with zeros where nothing came."""
        session, layout = self._session, self._session.layout
        place = self._samples, session.width, session.height, layout.line_bytes(session.width)
        if session.depth % 8:
            return layout.unpack(*place)
        if session.depth == 8 and any(layout.subsampling):  # our cameras' format has a loop of its own
            luma, cb, cr = unpack_422(self._samples.reshape(session.height, -1, self._bytes))
            return Frame((luma[:, : session.width], cb, cr), 8, layout.colour, subsampling=layout.subsampling)
        views = WholeSamples(
            description=layout.description,
            depth=layout.depth,
            colour=layout.colour,
            subsampling=layout.subsampling,
            parts=(session.order,),
            byte_order=">",
        ).unpack(*place)
        return replace(views, planes=tuple(map(np.ascontiguousarray, views.planes)))


@dataclass
class Strays:
    """Counts the packets that did not add to any frame, by the reason."""

    malformed: int = 0
    foreign: int = 0
    repeated: int = 0


class RtpName(NamedTuple):
    """Tells one frame's packets from another's: they share their synchronisation source and their timestamp."""

    source: int
    timestamp: int


class Assembler:
    """Assembles packets into frames, and gives each once it is whole or has waited long enough.

    Frames come out in the order of their timestamps.

    Attributes:
        latest: The source and timestamp of the stream's latest frame, which the caller must keep up to date.
            When too many frames are open, those that closely follow it are the last to be closed.
        strays: The counts of packets that were not used.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._parser = Parser(session)
        self._open: dict[tuple[int, int], Arrival] = {}
        self._closed: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED)
        self._held: deque[Arrival] = deque(maxlen=_HELD)
        self.latest: RtpName | None = None
        self.strays = Strays()

    def is_expected(self, arrival: Arrival) -> bool:
        """Return whether a frame closely follows the stream's latest frame."""
        if self.latest is None or self.latest.source != arrival.source:
            return False
        return 0 < (arrival.timestamp - self.latest.timestamp) % (1 << 32) <= _NEAR

    def _elders(self, arrival: Arrival) -> list[Arrival]:
        return [
            a for a in self._open.values() if not a.is_echo and a.precedes(arrival.source, arrival.timestamp)
        ]

    def _close(self, arrival: Arrival, *, in_turn: bool = True) -> Iterator[Arrival]:
        elders = self._elders(arrival) if in_turn and not arrival.is_echo else []
        for closing in [
            *sorted(elders, key=lambda a: (a.timestamp - arrival.timestamp) % (1 << 32)),
            arrival,
        ]:
            del self._open[name := (closing.source, closing.timestamp)]
            yield closing
            if not closing.is_echo and self.latest == name:
                self._closed.append(name)
                self._held.append(closing)

    def _is_due(self, arrival: Arrival, now: float) -> bool:
        later = [a for a in self._open.values() if arrival.precedes(a.source, a.timestamp)]
        waited = now - arrival.touched > _PATIENCE
        if not arrival.missing:
            return waited or arrival.is_echo or not self._elders(arrival)
        if arrival.is_echo:
            return waited
        if waited and any(a.touched > arrival.touched for a in later):
            return True
        return sum(a.is_nearly_whole for a in later) >= _OVERTAKEN

    def _sweep(self, now: float) -> Iterator[Arrival]:
        while due := next((a for a in self._open.values() if self._is_due(a, now)), None):
            yield from self._close(due)

    def take(self, packets: Iterable[bytes], now: float) -> Iterator[Arrival]:
        """Add packets that came at the time `now`, and yield each frame that is now whole or overdue."""
        name, arrival = None, None
        for piece in self._parser.pieces(packets):
            if piece is None:
                self.strays.malformed += 1
                continue
            if arrival is None or piece.name != name:
                name = piece.name
                if name not in self._open:
                    if len(self._open) >= _OPEN:
                        least = min(
                            self._open.values(),
                            key=lambda a: (self.is_expected(a), not a.is_echo, -a.missing),
                        )
                        yield from self._close(least, in_turn=self.latest is None or self.is_expected(least))
                        yield from self._sweep(now)
                    self._open[name] = Arrival(self._session, name, is_echo=name in self._closed)
                    self._open[name].original = next(
                        (a for a in self._held if (a.source, a.timestamp) == name), None
                    )
                arrival = self._open[name]
                arrival.touched = now
            arrival.add(piece)
            if not arrival.missing:
                arrival = None
                yield from self._sweep(now)
        yield from self._sweep(now)

    def flush(self) -> Iterator[Arrival]:
        """Close and yield every frame that is still open."""
        while self._open:
            yield from self._close(next(iter(self._open.values())))
