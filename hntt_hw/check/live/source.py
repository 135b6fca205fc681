"""What `watch` needs of the place that its frames come from."""

from collections.abc import Callable, Iterator

from ...media.rtp.packets import Strays
from .history import CheckedFrame, History
from .recorder import Layout


class LiveSource(History):
    """`errors` are what went wrong other than in a frame. One that `can_wait` loses nothing to a slow reader."""

    layout: Layout
    errors: list[str]
    can_wait = True
    #: What to tell the user once it is open.
    greeting = ""

    def frames(self, waiting: Callable[[], object]) -> Iterator[CheckedFrame]:
        """Until the input ends or is stopped. `waiting` is called now and then meanwhile."""
        raise NotImplementedError

    def is_behind(self) -> bool:
        """Whether input will soon be lost, unless frames are taken faster."""
        return False

    @property
    def not_covered(self) -> list[str]:
        """In words, what the input has held so far that the mark does not vouch for."""
        return []

    @property
    def strays(self) -> Strays:
        """Packets that added to no frame."""
        return Strays()

    @property
    def dropped(self) -> int:
        """Packets that this machine lost."""
        return 0

    @property
    def advice(self) -> str:
        """What may help against those."""
        return ""
