"""Writes and reads the metadata tag that says at which frame a recording joined a live stream.

The tag is authenticated with the key. Otherwise anyone could cut off the start of a recording and declare the
rest complete.
"""

import hmac
import re
import struct

TAG = "HNTT_FIRST_FRAME"


def claim(key: bytes, stream_id: int, frame: int) -> str:
    """Return the value of the tag for a recording that starts at `frame`."""
    code = hmac.digest(key, b"hntt-hw first frame" + struct.pack("<QI", stream_id, frame), "sha256")
    return f"{frame}:{code[:16].hex()}"


def vouched_for(tag: str, key: bytes, stream_id: int) -> int | None:
    """Return the frame number in `tag`, or None unless the tag was made for this stream under this key."""
    found = re.fullmatch("([0-9]{1,10}):[0-9a-f]{32}", tag)
    if found and int(found[1]) < 1 << 32 and hmac.compare_digest(tag, claim(key, stream_id, int(found[1]))):
        return int(found[1])
    return None
