"""This module receives UDP datagrams at gigabit speed, and counts those that this machine lost."""

import contextlib
import ctypes
import errno
import ipaddress
import os
import queue
import select
import socket
import struct
import sys
import threading
import time
from collections.abc import Callable, Iterator

import numpy as np
import psutil

from ...support.errors import InputError
from .batch import MOST_PACKETS, Batch

_SLOT = (1 << 16) + 64
#: Seconds for which packets are left to gather into a batch, if the kernel's buffer is small and if it is large.
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.0005, 0.004
_GIGABIT = 125_000_000
#: The size in bytes of the receive buffer that is asked of the kernel.
WANTED_BUFFER = 1 << 25
#: The most bytes that may wait in the listener's own queue.
_BACKLOG = 1 << 28
#: The bytes that each packet in that queue counts for, in addition to its data.
_OVERHEAD = 256
_SO_MEMINFO, _MEMINFO_DROPS = 55, 8
_IP_MULTICAST_ALL, _IPV6_MULTICAST_ALL = 49, 29
#: Linux's `struct iovec` and `struct mmsghdr`, on 64-bit machines.
_VECTOR = np.dtype([("base", np.uintp), ("length", np.uintp)])
_MESSAGE = np.dtype(
    [
        ("name", np.uintp),
        ("name_length", np.uint32),
        ("vectors", np.uintp),
        ("vector_count", np.uintp),
        ("control", np.uintp),
        ("control_length", np.uintp),
        ("flags", np.int32),
        ("padding", np.int32),
        ("received", np.uint32),
    ],
    align=True,
)


def _one_by_one(sock: socket.socket) -> Batch:
    packets: list[bytes] = []
    with contextlib.suppress(BlockingIOError):
        while len(packets) < MOST_PACKETS:
            packets.append(sock.recv(_SLOT))
    return Batch.of(packets)


def _reader(sock: socket.socket) -> Callable[[], Batch]:
    """Return a function that reads a batch of the waiting packets, without blocking.

    On 64-bit Linux it uses `recvmmsg`, because one call for many packets waits only once for the
    interpreter's lock.
    """
    if sys.platform != "linux" or sys.byteorder != "little" or sys.maxsize < 1 << 32:
        return lambda: _one_by_one(sock)
    receive = ctypes.CDLL(None).recvmmsg
    receive.argtypes = [ctypes.c_int, ctypes.c_void_p, ctypes.c_uint, ctypes.c_int, ctypes.c_void_p]
    slots = np.empty((MOST_PACKETS, _SLOT), np.uint8)
    messages, vectors = np.zeros(MOST_PACKETS, _MESSAGE), np.zeros(MOST_PACKETS, _VECTOR)
    vectors["base"], vectors["length"] = slots.ctypes.data + _SLOT * np.arange(MOST_PACKETS), _SLOT

    def read() -> Batch:
        # Naming the vectors here also keeps them alive.
        messages["vectors"] = vectors.ctypes.data + _VECTOR.itemsize * np.arange(MOST_PACKETS)
        messages["vector_count"] = 1
        count = receive(sock.fileno(), messages.ctypes.data, MOST_PACKETS, socket.MSG_DONTWAIT, None)
        lengths = messages["received"][: max(0, count)].astype(np.int64)
        return Batch(slots[: len(lengths), : lengths.max(initial=0)].copy(), lengths)

    return read


def _index_of(interface: str) -> int:
    """Return the number of the interface that has this address, which is how IPv6 names an interface.

    Windows prints that number after the address, as in fe80::1%12.
    """
    if (scope := interface.partition("%")[2]).isdecimal():
        return int(scope)
    wanted = ipaddress.ip_address(interface.partition("%")[0])
    for name, entries in psutil.net_if_addrs().items():
        for entry in entries:
            is_ip = entry.family in (socket.AF_INET, socket.AF_INET6)
            if is_ip and ipaddress.ip_address(entry.address.partition("%")[0]) == wanted:
                return socket.if_nametoindex(name)
    raise OSError(errno.ENODEV, os.strerror(errno.ENODEV))


def _join(
    sock: socket.socket, group: ipaddress.IPv4Address | ipaddress.IPv6Address, interface: str | None
) -> None:
    """Join a multicast group on the interface that has this address, or else on the one that the system picks."""
    try:
        if group.version == 4:
            level, join, hear_all = socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, _IP_MULTICAST_ALL
            where = ipaddress.IPv4Address(interface or 0).packed
        else:
            level, join, hear_all = socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, _IPV6_MULTICAST_ALL
            where = struct.pack("I", _index_of(interface) if interface else 0)
        sock.setsockopt(level, join, group.packed + where)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot join the group {group} on {interface or 'the default interface'} "
            f"({getattr(error, 'strerror', error)}); --interface takes this machine's address on the camera's network"
        ) from error
    # Linux would also pass on what other programs have joined on other interfaces.
    if interface and sys.platform == "linux":
        with contextlib.suppress(OSError):
            sock.setsockopt(level, hear_all, 0)


def _enlarge_buffer(sock: socket.socket) -> None:
    """Get the largest receive buffer that the system allows. Linux caps a request, but macOS refuses it."""
    size = WANTED_BUFFER
    while size > sock.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF):
        with contextlib.suppress(OSError):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
            return
        size = size * 7 // 8


def _bound(address: str, port: int, interface: str | None) -> socket.socket:
    family, kind, _, _, place = socket.getaddrinfo(address, port, type=socket.SOCK_DGRAM)[0]
    with contextlib.ExitStack() as stack:
        sock = stack.enter_context(socket.socket(family, kind))
        _enlarge_buffer(sock)
        if (group := ipaddress.ip_address(place[0])).is_multicast:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            # Windows cannot bind to a group's address, and lets only a socket that is bound join a group.
            sock.bind(("", port) if sys.platform == "win32" else place)
            _join(sock, group, interface)
        elif interface is not None:
            raise InputError(f"--interface is for multicast, and {address} is no group; leave it out")
        else:
            if sys.platform == "win32":
                # Without this, another program could bind to the same port and take the packets.
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, 1)
            sock.bind(place)
        sock.setblocking(False)
        stack.pop_all()
    return sock


class Listener:
    """Receives UDP packets in a thread that does nothing but empty the socket into a queue of bounded size."""

    def __init__(self, address: str, port: int, interface: str | None = None) -> None:
        try:
            self._socket = _bound(address, port, interface)
        except (OSError, UnicodeError) as error:
            raise InputError(
                f"cannot listen on {address} port {port} ({getattr(error, 'strerror', error)}); "
                "it must be this machine's address, and no other receiver may be using it"
            ) from error
        self.buffer = self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)
        self._batches: queue.SimpleQueue[tuple[Batch, float, int]] = queue.SimpleQueue()
        self._given = 0  # bytes put into the queue
        self._taken = 0  # bytes taken out of the queue
        self._shed = 0  # packets dropped because the queue was full
        self._overrun = 0  # packets dropped by the kernel
        self._listening = True
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def _queue(self, packets: Batch) -> None:
        size = packets.rows.size + _OVERHEAD * len(packets)
        if self._given - self._taken > _BACKLOG:
            self._shed += len(packets)
        else:
            self._given += size
            self._batches.put((packets, time.monotonic(), size))

    def _listen(self) -> None:
        read = _reader(self._socket)
        pause = min(max(_SHORTEST_PAUSE, self.buffer / 16 / _GIGABIT), _LONGEST_PAUSE)
        while self._listening:
            if not (packets := read()):
                select.select([self._socket], [], [], 0.05)
                continue
            self._queue(packets)
            if len(packets) < MOST_PACKETS:  # the socket is empty now
                time.sleep(pause)
        # What the kernel holds has arrived too. The bound ends this while a sender goes on.
        room = self.buffer
        while room > 0 and (packets := read()):
            self._queue(packets)
            room -= int(packets.lengths.sum()) + len(packets)

    def next(self) -> tuple[Batch, float]:
        """Return the next batch of packets and its time of arrival. After a short wait, the batch may be empty."""
        try:
            packets, when, size = self._batches.get(timeout=0.05)
        except queue.Empty:
            return Batch.of([]), time.monotonic()
        self._taken += size
        return packets, when

    def rest(self) -> Iterator[tuple[Batch, float]]:
        """Stop listening, and yield every batch that has arrived and has not been taken."""
        self._stop()
        while not self._batches.empty():
            yield self.next()

    def _stop(self) -> None:
        self._count_overruns()
        self._listening = False
        self._thread.join()

    def _count_overruns(self) -> None:
        if self._listening and sys.platform == "linux":
            with contextlib.suppress(OSError, struct.error):
                counts = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 64)
                self._overrun = struct.unpack_from("I", counts, 4 * _MEMINFO_DROPS)[0]

    @property
    def is_behind(self) -> bool:
        """Whether the queue is over half full. At 720p60 that is a second of video, so a short pause never counts."""
        return 2 * (self._given - self._taken) > _BACKLOG

    @property
    def dropped(self) -> int:
        """The number of packets that reached this machine while it listened, but found no room.

        Those that the kernel dropped are included only on Linux.
        """
        self._count_overruns()
        return self._shed + self._overrun

    def close(self) -> None:
        """Stop listening."""
        self._stop()
        self._socket.close()
