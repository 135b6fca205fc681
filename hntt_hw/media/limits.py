"""These limits bound what a file may hold, so that every parser takes time in proportion to its input.

Nesting needs no count: boxes and elements are followed along fixed paths, and nothing here recurses on its input.
"""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from ..support.errors import InputError

T = TypeVar("T")

#: The most pixels in all pages of a file together.
MOST_PIXELS = 500_000_000
#: The most pages, planes or TIFF directories in an image file.
MOST_PAGES = 100_000
#: The most chunks, segments, boxes or elements in one list. A video's clusters and fragments are not counted.
MOST_PARTS = 1_000_000
#: The most different items that a file may hold beside its frames.
MOST_ITEMS = 4096


def check_size(name: str, pixels: int) -> None:
    """Refuse an image whose header promises more than the limit."""
    if pixels > MOST_PIXELS:
        raise InputError(
            f"{name} has {pixels // 10**6} megapixels, and the limit is {MOST_PIXELS // 10**6}; cut it into tiles"
        )


def check_count(count: int, most: int, what: str) -> None:
    """Refuse a file that has too many of `what`."""
    if count > most:
        raise InputError(
            f"the file has over {most} {what}, which is the limit; "
            "if it is not damaged, save it again in another program, or split it"
        )


def at_most(parts: Iterable[T], what: str, most: int = MOST_PARTS) -> Iterator[T]:
    """Yield `parts`, but raise `InputError` as soon as there are more than `most` of them."""
    for count, part in enumerate(parts, 1):
        check_count(count, most, what)
        yield part
