"""Defines the verdict on a file, as `verify_file` returns it and `verify --json` prints it."""

import dataclasses
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class FileVerdict:
    """The verdict on a file. It is true if the file is authentic.

    The attributes are the fields of `hntt-hw verify --json`. A position counts the file's frames from 0. A
    frame number is the number that the frame's mark carries.

    Attributes:
        file: The file's name, as it was given.
        authentic: Whether every block verifies, the frames are complete and in order, and `unverified` is
            empty.
        blocks: The number of 4×4 blocks in all frames. A block counts once, however many planes it has.
        tampered_blocks: The number of blocks that do not verify.
        mark_found: Whether more than 1 % of the blocks of any frame verify. If not, the file may be unmarked,
            marked with another key, turned, resized or lossily saved.
        stream_id: The stream ID in the mark, as 16 hexadecimal digits, or None.
        frames: The number of frames or pages in the file.
        tampered_frames: The positions of the frames that do not verify.
        dropped_frames: The missing frame numbers, as inclusive ranges `[first, last]`.
        repeated_frames: The positions of frames whose number an earlier frame already had.
        reordered_frames: The positions of frames that are out of order.
        spliced_frames: The positions of frames that come from another stream.
        depth: The bits per sample at which the mark was found, or None.
        not_covered: A description of each thing in the file that the mark does not protect, such as audio.
        unverified: Those entries of `not_covered` that make the file not authentic.
        message: The verdict in words. The wording may change between releases.
        key: The name of the key file that fitted. It is None if none did, or if the key was given as bytes.
        explanation: What was done to the picture, such as a crop or a tear, if that could be found. Otherwise
            None. Its keys include `kind` and `message`.
        seal: Who sealed the file and when, if it was verified by its seal. Otherwise None.
        early_frames: The positions of frames that are numbered below the recording's first frame.
        repairable_blocks: The number of tampered blocks that a repair would restore.
    """

    file: str
    authentic: bool
    blocks: int
    tampered_blocks: int
    mark_found: bool
    stream_id: str | None
    frames: int
    tampered_frames: list[int]
    dropped_frames: list[list[int]]
    repeated_frames: list[int]
    reordered_frames: list[int]
    spliced_frames: list[int]
    depth: int | None
    not_covered: list[str]
    unverified: list[str]
    message: str
    key: str | None = None
    explanation: dict[str, Any] | None = None
    seal: dict[str, Any] | None = None
    early_frames: list[int] = dataclasses.field(default_factory=list)
    repairable_blocks: int = 0

    def __bool__(self) -> bool:
        return self.authentic

    def as_dict(self) -> dict[str, Any]:
        """Return the fields as a dictionary, as `verify --json` prints them."""
        return dataclasses.asdict(self)
