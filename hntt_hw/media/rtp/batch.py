"""A batch holds many packets in one array, so that a gigabit stream needs no Python work for each packet."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

#: The most packets in a batch.
MOST_PACKETS = 512


@dataclass(frozen=True)
class Batch:
    """Holds packets in the order in which they arrived. Iterating over it gives each one as bytes.

    Attributes:
        rows: One row of bytes for each packet. What lies beyond a packet's length means nothing.
        lengths: The length of each packet, in bytes.
    """

    rows: NDArray[np.uint8]
    lengths: NDArray[np.int64]

    @classmethod
    def of(cls, packets: list[bytes]) -> "Batch":
        """Make a batch from a list of packets."""
        lengths = np.array([len(packet) for packet in packets], np.int64)
        longest = int(lengths.max(initial=0))
        padded = b"".join(packet.ljust(longest, b"\0") for packet in packets)
        return cls(np.frombuffer(padded, np.uint8).reshape(len(packets), longest), lengths)

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, number: int) -> bytes:
        return self.rows[number, : self.lengths[number]].tobytes()

    def __iter__(self) -> Iterator[bytes]:
        return (self[number] for number in range(len(self)))


def batches(packets: Iterable[bytes]) -> Iterator[Batch]:
    """Group any packets into batches. A `Batch` is passed on as it is."""
    if isinstance(packets, Batch):
        yield packets
        return
    remaining = iter(packets)
    while some := list(islice(remaining, MOST_PACKETS)):
        yield Batch.of(some)
