"""This module finds the Ethernet address of an IP address, from this machine's own tables. Nothing is sent."""

import contextlib
import re
import socket
import subprocess
from ipaddress import IPv4Address
from pathlib import Path

import psutil

#: Linux's neighbour table. Other systems print theirs with `arp`.
TABLE = Path("/proc/net/arp")
_MAC = re.compile(r"\b[0-9a-f]{1,2}(?:[:-][0-9a-f]{1,2}){5}\b", re.IGNORECASE)


def _mac_in(text: str) -> bytes | None:
    """Return the first Ethernet address in `text`, or None if there is none or it is not a host's address.

    macOS leaves out leading zeros. An entry that got no answer is all zeros, and so is the loopback
    interface.
    """
    if not (found := _MAC.search(text)):
        return None
    mac = bytes(int(part, 16) for part in re.split("[:-]", found[0]))
    return mac if any(mac) and not mac[0] & 1 else None


def _of_own_interface(address: IPv4Address) -> bytes | None:
    interfaces = psutil.net_if_addrs()
    for name, entries in interfaces.items():
        if any(entry.family == socket.AF_INET and entry.address == str(address) for entry in entries):
            port = interfaces.get(name.partition(":")[0], entries)  # eth0:1 is a second address of eth0
            return _mac_in(" ".join(entry.address for entry in port if entry.family == psutil.AF_LINK))
    return None


def _table() -> str:
    with contextlib.suppress(OSError):
        return TABLE.read_text(errors="replace")
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        command = ["arp", "-a" if psutil.WINDOWS else "-an"]
        return subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=5).stdout
    return ""


def _of_neighbour(address: IPv4Address) -> bytes | None:
    for line in _table().splitlines():
        words = line.replace("(", " ").replace(")", " ").split()
        # On Linux, flags of 0 mark an entry that no longer answers, and may have an old address.
        if str(address) in words[:2] and words[2:3] != ["0x0"] and (mac := _mac_in(line)):
            return mac
    return None


def mac_of(address: IPv4Address) -> bytes | None:
    """Return the Ethernet address of the local interface or the known neighbour with this IP address, or None."""
    return _of_own_interface(address) or _of_neighbour(address)
