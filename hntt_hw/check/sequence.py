"""Names the cuts and splices that the IDs of a recording's frames show. It does not give the verdict."""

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
    early: list[int] = field(default_factory=list)

    @property
    def intact(self) -> bool:
        """Whether there is nothing to name."""
        return not (self.dropped or self.repeated or self.reordered or self.spliced or self.early)


def _out_of_order(places: dict[int, int]) -> list[int]:
    """The fewest places whose removal leaves the numbers rising: all but a longest rising subsequence."""
    tails: list[int] = []
    before = {}
    for number in places:
        length = bisect.bisect(tails, number)
        before[number] = tails[length - 1] if length else -1
        tails[length : length + 1] = [number]
    rest, number = dict(places), tails[-1] if tails else -1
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
        elif found[1] < first:
            order.early.append(place)
        elif places.setdefault(found[1], place) != place:
            order.repeated.append(place)
    order.reordered = _out_of_order(places)

    # A gap that unreadable frames fill exactly is damage, which is reported already, and not a cut.
    previous, previous_place = first - 1, -1
    for number, place in sorted(places.items()):
        gap = number - previous - 1
        between = range(previous_place + 1, place)
        if gap > 0 and (len(between) != gap or any(ids[other] for other in between)):
            order.dropped.append((previous + 1, number - 1))
        previous, previous_place = number, place
    return order
