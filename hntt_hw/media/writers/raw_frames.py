"""This module writes raw frames in the layout in which they were read."""

from collections.abc import Iterable
from typing import BinaryIO

from ..raw.format import RawFormat
from ..readers.raw_frames import RawPicture


def write(file: BinaryIO, raw: RawFormat, pictures: Iterable[RawPicture]) -> None:
    """Write each picture as it comes. Padding and unused bits stay as they were."""
    for picture in pictures:
        raw.pack(picture.frame, picture.data)
        file.write(picture.data.data)
        file.flush()
