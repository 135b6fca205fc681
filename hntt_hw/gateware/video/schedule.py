"""This module works out the sizes of a keyed video core from its pixel rate and its longest line.

It builds no hardware itself.

A *word* is the shortest piece of a line that is both whole beats and whole blocks. The four words that lie one above
the other in a strip are a *column*. The blocks of a column are hashed in *steps*, and each step gives one block to
each *lane*. The work of one step is a *job*.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from ...model.options import KEYED_MIN_SIZE
from ..keyed import header
from ..keyed.message import message_words
from ..keyed.ring import RingTiming
from .format import VideoFormat, components, locate, word_beats, word_pixels

#: A job reads the line buffer twice, and each read takes two clocks, so jobs cannot come faster than this.
SHORTEST_INTERVAL = 4
#: The most clocks that a word spends in the line buffer beyond six lines, while nothing stalls.
PIPELINE_CLOCKS = 100
#: The clocks from the line buffer becoming full until the last beat that was still taken has been counted.
CLOCKS_TO_STOP = 6


@dataclass(frozen=True)
class Block:
    """Describes one of the blocks in a column.

    Attributes:
        plane: The plane that it belongs to.
        number: Its number among that plane's blocks in the column, from the left.
        of: How many blocks that plane has in a column.
        samples: Where the four samples of one of its rows lie in a word.
    """

    plane: int
    number: int
    of: int
    samples: list[int]


@dataclass(frozen=True)
class Schedule:
    """Shares out the hashing so that a core keeps up with one beat a clock, on the least hardware.

    Attributes:
        video: The format of the pixels.
        max_width: The longest line, in pixels.
        needs_early_header: Whether a frame's header must be hashed as soon as the frame begins, as for repair data.
        has_report: Whether the core lists tampered blocks, as the verifier does.
    """

    video: VideoFormat
    max_width: int
    has_report: bool = False
    needs_early_header: bool = False

    @cached_property
    def blocks(self) -> list[Block]:
        """The blocks of a column, in the order in which they are hashed."""
        planes: dict[int, list[int]] = {}
        for index in range(self.word_samples):
            planes.setdefault(locate(self.video, index)[0], []).append(index)
        return [
            Block(plane, number, len(indices) // 4, indices[4 * number : 4 * number + 4])
            for plane, indices in sorted(planes.items())
            for number in range(len(indices) // 4)
        ]

    @property
    def word_samples(self) -> int:
        """The number of samples in a word."""
        return components(self.video) * word_pixels(self.video)

    @property
    def word_beats(self) -> int:
        """The number of beats in a word."""
        return word_beats(self.video)

    @property
    def period(self) -> int:
        """The clocks in which a column's pixels arrive, and so the time that there is to hash it."""
        return 4 * self.word_beats

    @cached_property
    def steps(self) -> int:
        """The number of a column's blocks that each lane hashes, one after another."""
        most = self.period // SHORTEST_INTERVAL
        return max(steps for steps in range(1, most + 1) if len(self.blocks) % steps == 0)

    @property
    def lanes(self) -> int:
        """The number of hashers that work side by side."""
        return len(self.blocks) // self.steps

    def blocks_of(self, lane: int) -> list[Block]:
        """Return the block that `lane` gets at each step."""
        return self.blocks[lane :: self.lanes]

    def _ring(self, interval: int) -> RingTiming:
        # With deeper samples, or in the verifier, a compact ring is more crowded and misses 148.5 MHz on an ECP5.
        saves_registers = self.video.depth == 8 and not self.has_report
        return RingTiming(message_words(self.video.depth), interval, saves_registers)

    def _header_slots(self, interval: int) -> int:
        """Return how many jobs' time passes from the start of a header in the ring until a block can use it."""
        return math.ceil((self._ring(interval).loaded_at(2 * header.WORDS) + 1) / interval)

    def _spare_clocks(self, interval: int) -> int:
        """Return how long the lanes are idle in each strip of the narrowest frame."""
        return KEYED_MIN_SIZE // word_pixels(self.video) * (self.period - self.steps * interval)

    def _fits_a_header(self, interval: int) -> bool:
        spare_in_a_frame = KEYED_MIN_SIZE // 4 * self._spare_clocks(interval)
        return not self.needs_early_header and spare_in_a_frame >= self._header_slots(interval) * interval

    @cached_property
    def interval(self) -> int:
        """The clocks from one job to the next.

        Of the intervals that keep up, this has the smallest ring. If several do, it is the longest of those that
        leave time for the header, because a longer interval needs fewer registers to delay the message.
        """
        intervals = range(SHORTEST_INTERVAL, self.period // self.steps + 1)
        return max(intervals, key=lambda n: (-self._ring(n).lap, self._fits_a_header(n), n))

    @property
    def ring(self) -> RingTiming:
        """The size and the timing of each lane's SipHash ring."""
        return self._ring(self.interval)

    @property
    def header_slots(self) -> int:
        """The jobs' time that a frame's header takes in the first lane, or 0 if it has a hasher of its own."""
        return self._header_slots(self.interval) if self._fits_a_header(self.interval) else 0

    def _lower_read(self, wait: int) -> int:
        """The lower rows are read as late as the hash allows, on two clocks that no job uses for its upper rows."""
        needed = wait + self.ring.loaded_at(self.ring.words - 1) - 1
        return max(n for n in range(needed + 1) if 2 <= n % self.interval <= self.interval - 2)

    def _rows_valid_until(self, wait: int) -> list[int]:
        upper, words = self.interval - 1 - wait, (self.ring.words - 1) // 2
        return [upper] * words + [upper + self._lower_read(wait)] * words

    def _delay_registers(self, wait: int) -> int:
        """Return how many registers it takes to keep each word of samples until the ring's last use of it."""
        return sum(
            max(0, math.ceil((self.ring.loaded_at(2 * n + 2) - valid_until) / self.interval))
            for n, valid_until in enumerate(self._rows_valid_until(wait))
        )

    @cached_property
    def hash_wait(self) -> int:
        """The clocks for which a block's upper rows wait before its hash starts.

        A short wait lets the lower rows be read later, which can spare registers that would otherwise delay them.
        A report lists one lane's block on each clock. With many lanes that takes long enough, so there is no wait.
        """
        if self.has_report and self.lanes > 2:
            return 0
        return min(range(SHORTEST_INTERVAL - 1), key=self._delay_registers)

    @property
    def lower_read(self) -> int:
        """The clocks from a job's read of a block's upper two rows to its read of the lower two."""
        return self._lower_read(self.hash_wait)

    @property
    def rows_valid_until(self) -> list[int]:
        """For each word of samples in a block's message, the last clock of the hash on which it is still there."""
        return self._rows_valid_until(self.hash_wait)

    @property
    def jitter(self) -> int:
        """The most clocks by which one strip's hashing can lag behind another's, in a stream with no gaps."""
        header_backlog = self.header_slots * self.interval - self._spare_clocks(self.interval)
        return self.interval + max(0, header_backlog)

    @property
    def line_words(self) -> int:
        """The words in the longest line."""
        return math.ceil(self.max_width / word_pixels(self.video))

    @property
    def spare_words(self) -> int:
        """The words that the line buffer takes in beyond six lines before it holds up the input."""
        return math.ceil(PIPELINE_CLOCKS / self.word_beats)

    @property
    def most_spare_words(self) -> int:
        """The most words that it can then hold beyond six lines, with those that were already on their way."""
        return self.spare_words + math.ceil(CLOCKS_TO_STOP / self.word_beats) + 1

    @cached_property
    def bank_words(self) -> int:
        """The size of each of the line buffer's two banks: a power of two, or one and a half times such a power."""
        needed = 3 * self.line_words + self.most_spare_words
        power = 1 << (needed - 1).bit_length()
        return 3 * power // 4 if 3 * power // 4 >= needed else power

    @property
    def residue_columns(self) -> int:
        """The number of columns whose residues are stored at once, as a power of two.

        A line buffer of six lines never holds parts of more than two strips. Only frames that are narrower than
        the spare words have more strips in it.
        """
        needed = max(2 * self.line_words, 3 * self.most_spare_words)
        return 1 << (needed - 1).bit_length()
