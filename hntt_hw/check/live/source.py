"""Defines the interface through which `watch` reads frames, from the network or from a pipe."""

from collections.abc import Callable, Iterator

from ...media.rtp.packets import Strays
from .history import CheckedFrame, History
from .recorder import Layout


class LiveSource(History):
    """A source of live frames, which verifies them and keeps their history.

    Attributes:
        layout: The size and format of the frames.
        errors: A message for each thing that went wrong outside any one frame.
        can_be_paused: Whether the source can be read slowly without losing frames, as a pipe can.
    """

    layout: Layout
    errors: list[str]
    can_be_paused = True
    #: What to tell the user once it is open.
    greeting = ""

    def frames(self, waiting: Callable[[], object]) -> Iterator[CheckedFrame]:
        """Yield each frame with its verdict, until the input ends or the user stops.

        `waiting` is called now and then while the source waits for input.
        """
        raise NotImplementedError

    def is_behind(self) -> bool:
        """Return whether input will soon be lost unless frames are taken faster."""
        return False

    @property
    def not_covered(self) -> list[str]:
        """A description of each thing in the input so far that the mark does not protect."""
        return []

    @property
    def strays(self) -> Strays:
        """The counts of packets that did not add to any frame."""
        return Strays()

    @property
    def dropped(self) -> int:
        """The number of packets that this machine has lost."""
        return 0

    @property
    def advice(self) -> str:
        """What the user can do about dropped packets, or an empty string."""
        return ""
