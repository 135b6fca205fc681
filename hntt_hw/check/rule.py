"""The rule for "authentic". Files, sequences, seals and live streams all get their verdict here."""

from ..model.verdict import FrameId


class Rule:
    """Takes a recording's frames in order, in constant memory. A picture is a recording of one frame.

    A recording is authentic only if it has a frame, every block of every frame verifies, its frames are
    one stream's and count up without a gap from `first_frame`, and nothing has been held against it.

    `stream_id` and `first_frame` are what is expected. Where one is None, the first frame sets it.
    The paper's scheme gives frames no ID, so it is not `numbered`.
    """

    def __init__(
        self, *, first_frame: int | None = 0, stream_id: int | None = None, numbered: bool = True
    ) -> None:
        self._first_frame = first_frame
        self._stream_id = stream_id
        self._numbered = numbered
        self.frames = 0
        self._passed = 0
        self.objections = 0

    def _is_next(self, found: FrameId | None) -> bool:
        if not self._numbered:
            return True
        if found is None:
            return False
        if self._stream_id is None:
            self._stream_id = found.stream_id
        if self._first_frame is None:
            self._first_frame = found.number
        return found == (self._stream_id, self._first_frame + self.frames)

    def add(self, *, verified: bool, found: FrameId | None) -> None:
        """Count the next frame.

        Args:
            verified: Whether all of the frame's blocks arrived and verify.
            found: The stream ID and frame number in its mark, or None.
        """
        if verified and self._is_next(found):
            self._passed += 1
        self.frames += 1

    def disqualify(self) -> None:
        """Make the recording fail, because something other than a frame could show a viewer what was not verified."""
        self.objections += 1

    @property
    def authentic(self) -> bool:
        """Whether the recording so far is authentic. Once a frame has failed, this never becomes true again."""
        return self.frames > 0 and self._passed == self.frames and not self.objections
