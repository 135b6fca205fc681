"""Finds the frames of a recording that are missing, repeated or out of place, so that they can be reported.

This module does not decide whether a recording is authentic. `rule.py` does.
"""

import bisect
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..model.verdict import FrameId


@dataclass
class Order:
    """The faults in the order of a recording's frames.

    Attributes:
        stream_id: The stream that most frames belong to, or None if no frame has a mark.
        dropped: The missing frame numbers, as inclusive ranges.
        repeated: The positions in the file of frames whose number an earlier frame had.
        reordered: The positions of frames that are out of order.
        spliced: The positions of frames from other streams.
        early: The positions of frames that are numbered below the expected first frame.
    """

    stream_id: int | None = None
    dropped: list[tuple[int, int]] = field(default_factory=list)
    repeated: list[int] = field(default_factory=list)
    reordered: list[int] = field(default_factory=list)
    spliced: list[int] = field(default_factory=list)
    early: list[int] = field(default_factory=list)

    @property
    def intact(self) -> bool:
        """Whether no fault was found in the order."""
        return not (self.dropped or self.repeated or self.reordered or self.spliced or self.early)


def _out_of_order(places: dict[int, int]) -> list[int]:
    """Return the fewest positions whose removal leaves the frame numbers rising.

    `places` maps each frame number to that frame's index in the file. The frames that stay are a longest increasing
    subsequence.
    """
    tails: list[int] = []
    before = {}
    for number in places:
        length = bisect.bisect(tails, number)
        before[number] = tails[length - 1] if length else -1
        tails[length : length + 1] = [number]
    rest = dict(places)
    number = tails[-1] if tails else -1
    while number >= 0:
        del rest[number]
        number = before[number]
    return list(rest.values())


def examine(ids: Sequence[FrameId | None], first: int = 0) -> Order:
    """Find the faults in the order of a recording whose frame numbers should start at `first`.

    `ids` has each frame's stream ID and number, or None for a frame that has no mark.
    """
    streams = Counter(found.stream_id for found in ids if found)
    if not streams:
        return Order()
    ((commonest, _),) = streams.most_common(1)
    order = Order(stream_id=commonest)

    places: dict[int, int] = {}
    for place, found in enumerate(ids):
        if found is None:
            continue
        if found.stream_id != order.stream_id:
            order.spliced.append(place)
        elif found.number < first:
            order.early.append(place)
        elif places.setdefault(found.number, place) != place:
            order.repeated.append(place)
    order.reordered = _out_of_order(places)

    # A gap that unreadable frames fill exactly is damage, which is reported already, and not a cut.
    previous = first - 1
    previous_place = -1
    for number, place in sorted(places.items()):
        gap = number - previous - 1
        between = range(previous_place + 1, place)
        if gap > 0 and (len(between) != gap or any(ids[other] for other in between)):
            order.dropped.append((previous + 1, number - 1))
        previous, previous_place = number, place
    return order
