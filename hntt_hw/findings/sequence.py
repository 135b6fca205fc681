"""What the IDs of a video's frames say about cuts and splices."""

import bisect
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass
class Order:
    """`dropped` has inclusive ranges of the recording's frame numbers; the rest are places in the file."""

    stream_id: int | None = None
    dropped: list[tuple[int, int]] = field(default_factory=list)
    repeated: list[int] = field(default_factory=list)
    reordered: list[int] = field(default_factory=list)
    spliced: list[int] = field(default_factory=list)

    @property
    def intact(self) -> bool:
        """Whether the frames are one recording, whole and in order, as far as they go."""
        return not (self.dropped or self.repeated or self.reordered or self.spliced)


def _out_of_order(places: dict[int, int]) -> list[int]:
    """The fewest places whose removal leaves the numbers rising: all but a longest rising subsequence."""
    tails: list[int] = []
    before = {}
    for number in places:
        length = bisect.bisect(tails, number)
        before[number] = tails[length - 1] if length else -1
        tails[length : length + 1] = [number]
    rest, number = dict(places), tails[-1]
    while number >= 0:
        del rest[number]
        number = before[number]
    return list(rest.values())


def examine(ids: Sequence[tuple[int, int] | None], first: int = 0) -> Order:
    """`ids` has each frame's stream ID and number, or None if it has no mark. Numbers start at `first`."""
    streams = Counter(found[0] for found in ids if found)
    if not streams:
        return Order()
    order = Order(stream_id=streams.most_common(1)[0][0])

    places: dict[int, int] = {}
    for place, found in enumerate(ids):
        if found is None:
            continue
        if found[0] != order.stream_id:
            order.spliced.append(place)
        elif places.setdefault(found[1], place) != place:
            order.repeated.append(place)
    order.reordered = _out_of_order(places)

    # A gap that unreadable frames fill exactly is damage, which is reported already, and not a cut.
    previous, previous_place = first - 1, -1
    for number, place in sorted(places.items()):
        gap = number - previous - 1
        if gap > 0 and (place - previous_place - 1 != gap or any(ids[previous_place + 1 : place])):
            order.dropped.append((previous + 1, number - 1))
        previous, previous_place = max(previous, number), place
    return order
