"""A recording's own word on the frame at which it joined a running stream.

Without the key behind it, anyone could cut off a recording's start and declare the rest whole.
"""

import hmac
import re
import struct

TAG = "HNTT_FIRST_FRAME"


def claim(key: bytes, stream_id: int, frame: int) -> str:
    """The tag's value."""
    code = hmac.digest(key, b"hntt-hw first frame" + struct.pack("<QI", stream_id, frame), "sha256")
    return f"{frame}:{code[:16].hex()}"


def vouched_for(tag: str, key: bytes, stream_id: int) -> int | None:
    """The frame number in `tag`, if it was made for this stream under this key."""
    found = re.fullmatch("([0-9]{1,10}):[0-9a-f]{32}", tag)
    if found and int(found[1]) < 1 << 32 and hmac.compare_digest(tag, claim(key, stream_id, int(found[1]))):
        return int(found[1])
    return None
