"""Decodes small text files, in whichever Unicode encoding an editor saved them."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _unmarked_encoding(raw: bytes) -> str:
    """Tell the encoding of text with no byte order mark by where its zero bytes lie."""
    if b"\0" not in raw[:4]:
        return "utf-8-sig"
    if raw[:2] == b"\0\0":
        return "utf-32-be"
    if raw[2:4] == b"\0\0":
        return "utf-32-le"
    return "utf-16-be" if raw[::2].count(0) > raw[1::2].count(0) else "utf-16-le"


def decode(raw: bytes) -> str:
    """Decode text that is mostly ASCII from UTF-8, UTF-16 or UTF-32, with or without a byte order mark."""
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    return raw.decode(marked or _unmarked_encoding(raw), errors="replace")
