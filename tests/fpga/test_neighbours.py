"""Finding the receiver's MAC. The interfaces and tables are all made here, and the camera is a stand-in."""

import socket
from ipaddress import IPv4Address
from types import SimpleNamespace
from unittest import mock

import psutil
import pytest

from hntt_hw.cli import camera
from hntt_hw.fpga.link import neighbours

LINUX = """\
IP address       HW type     Flags       HW address            Mask     Device
192.0.2.100      0x1         0x2         3c:52:82:01:02:64     *        eth0
192.0.2.10       0x1         0x2         3c:52:82:01:02:0a     *        eth0
192.0.2.11       0x1         0x0         3c:52:82:01:02:0b     *        eth0
"""
MACOS = """\
? (192.0.2.100) at 3c:52:82:1:2:64 on en0 ifscope [ethernet]
? (192.0.2.10) at 3c:52:82:1:2:a on en0 ifscope [ethernet]
? (192.0.2.11) at (incomplete) on en0 ifscope [ethernet]
"""
WINDOWS = """\
Interface: 192.0.2.1 --- 0x4
  Internet Address      Physical Address      Type
  192.0.2.100           3c-52-82-01-02-64     dynamic
  192.0.2.10            3C-52-82-01-02-0A     dynamic
  192.0.2.11            ff-ff-ff-ff-ff-ff     static
"""


@pytest.fixture(autouse=True)
def this_machine(monkeypatch, tmp_path):
    def entries(*pairs):
        return [SimpleNamespace(family=family, address=address) for family, address in pairs]

    interfaces = {
        "eth1": entries((socket.AF_INET, "192.0.2.200"), (psutil.AF_LINK, "02:00:00:00:00:01")),
        "eth0": entries((socket.AF_INET, "192.0.2.1"), (psutil.AF_LINK, "3c:52:82:aa:bb:cc")),
        "eth0:1": entries((socket.AF_INET, "192.0.2.2")),
    }
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: interfaces)
    monkeypatch.setattr(neighbours, "TABLE", tmp_path / "table")
    monkeypatch.setenv("PATH", str(tmp_path))


def found(last_byte):
    mac = neighbours.mac_of(IPv4Address(f"192.0.2.{last_byte}"))
    return mac and mac.hex()


@pytest.mark.parametrize("table", [LINUX, MACOS, WINDOWS], ids=["linux", "macos", "windows"])
def test_own_interfaces_then_neighbours(table, tmp_path):
    if table == LINUX:
        neighbours.TABLE.write_text(table)
    else:
        (tmp_path / "arp").write_text(f"#!/bin/sh\necho '{table}'\n")
        (tmp_path / "arp").chmod(0o755)
    assert [found(n) for n in (1, 2, 10, 11, 12)] == [
        "3c5282aabbcc",
        "3c5282aabbcc",
        "3c528201020a",
        None,
        None,
    ]


def test_a_machine_without_a_table():
    assert found(10) is None


@pytest.mark.parametrize(
    ("arguments", "mac"),
    [
        ("192.0.2.10:5004", "3c528201020a"),
        ("192.0.2.10:5004 --mac 02-00-00-00-00-09", "020000000009"),
        ("239.129.2.3:5004", "01005e010203"),
        ("192.0.2.12:5004", "ffffffffffff"),
    ],
)
def test_broadcast_is_the_last_resort_and_is_warned_of(cli, key_file, monkeypatch, arguments, mac):
    neighbours.TABLE.write_text(LINUX)
    board = mock.Mock(**{"return_value.start.return_value": 1})
    monkeypatch.setattr(camera, "Camera", board)
    monkeypatch.setattr(camera, "open_serial", mock.Mock())
    result = cli("camera", "--port", "none", "--key", key_file, "--detach", "--to", *arguments.split())
    assert (result.status, board.call_args.args[1].receiver_mac.hex()) == (0, mac)
    assert ("Warning" in result.err) == (mac == "ffffffffffff")
