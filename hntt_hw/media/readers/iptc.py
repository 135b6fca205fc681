"""This module extracts IPTC metadata, which JPEG and PNG files wrap in Photoshop's resource blocks."""

_RECORDS = 0x0404


def records(data: bytes) -> bytes | None:
    """Return the IPTC (IIM) records in `data`, whether they are bare or wrapped, or None if there are none."""
    if data.startswith(b"\x1c"):
        return data
    at = 0
    while data[at : at + 4] == b"8BIM" and at + 12 <= len(data):
        start = at + 6 + (data[at + 6] + 2 & ~1) + 4  # past the ID, a padded name and the size
        size = int.from_bytes(data[start - 4 : start])
        if int.from_bytes(data[at + 4 : at + 6]) == _RECORDS:
            return data[start : start + size]
        at = start + size + size % 2
    return None
