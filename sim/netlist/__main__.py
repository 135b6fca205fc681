"""Simulates a camera's routed netlist, captures one frame from its pins, and verifies that frame.

Run it as `python -m sim.netlist FOLDER`, where FOLDER is the folder in which the camera was built.
"""

import contextlib
import json
import re
import sys
import tempfile
from ipaddress import IPv4Address
from pathlib import Path

import hntt_hw
from hntt_hw.check.live.monitor import Monitor
from hntt_hw.fpga.build.routing import ROUTED
from hntt_hw.fpga.link.camera_control import Camera
from hntt_hw.fpga.link.serial import Link
from hntt_hw.fpga.link.stream import Stream
from hntt_hw.fpga.sim.camera_board import SimulatedCamera
from hntt_hw.gateware.protocol import CAMERA_HZ
from hntt_hw.media.rtp.sdp import Session
from sim.netlist import cells
from sim.systems import dp16kd

WIDTH, HEIGHT = 64, 32
#: The ports that camera_board.cpp works with.
HEAD = """module top (
  input clk, rx, dvp_pclk, dvp_vsync, dvp_href, input [7:0] dvp_data, input [9:0] rgmii_in,
  output tx, xclk, scl, sda, phy_reset, rgmii_clk, rgmii_ctl, output [3:0] rgmii_data
);"""
#: Maps a pattern for the name of a board's pin to the signal that the pin is wired to. The board's oscillator
#: only times the reset.
WIRING = {
    r"clk\d+_0": "clk",
    "rst_0": "1'b1",
    r"uart_0__(rx|tx)": r"\1",
    r"dvp_0__(xclk|scl|sda)": r"\1",
    r"dvp_0__(pclk|vsync|href|data)": r"dvp_\1",
    r"eth_rgmii_0__tx_(clk|ctl|data)": r"rgmii_\1",
    "eth_rgmii_0__rx_data": "rgmii_in[3:0]",
    "eth_rgmii_0__rx_ctl": "rgmii_in[4]",
    "eth_rgmii_0__rst": "phy_runs",
    r"(rgb_)?led_\d.*": "",
}


def verilog_of(module):
    """Return Verilog for a routed module, with its pins wired to the ports of the simulated board."""
    lines = [HEAD, "wire phy_runs;", *cells.statements(module)]
    for name, port in module["ports"].items():
        pin, nets = name.rpartition("__")[0], "{" + ", ".join(map(cells.net, reversed(port["bits"]))) + "}"
        (outside,) = (
            found.expand(to) for pattern, to in WIRING.items() if (found := re.fullmatch(pattern, pin))
        )
        if outside:
            lines.append(
                f"assign {nets} = {outside};"
                if port["direction"] == "input"
                else f"assign {outside} = {nets};"
            )
    is_reset = "eth_rgmii_0__rst__io" in module["ports"]
    lines += [f"assign phy_reset = {'~phy_runs' if is_reset else 0};", "endmodule"]
    return "\n".join(lines) + "\n" + dp16kd.verilog()


def film(folder, key):
    """Run the camera for one frame, and return the datagrams that it sent, or none if it reported a fault.

    The frame comes from the sensor if the camera has a port for one, and otherwise from the test pattern.
    """
    (module,) = json.loads((folder / ROUTED).read_text())["modules"].values()
    divisor = round(CAMERA_HZ / json.loads((folder / "report.json").read_text())["baud"])
    how = {"from_sensor": "dvp_0__pclk__io" in module["ports"], "frames": 1, "back_to_back": True}
    stream, sent = Stream(address=IPv4Address("192.0.2.1"), port=5004, width=WIDTH, height=HEIGHT, **how), []
    board = SimulatedCamera(sent.append, second=4000 * divisor, verilog=verilog_of(module), divisor=divisor)
    with contextlib.closing(board):
        board.attach_sensor(WIDTH, HEIGHT, stream.frame_clocks)
        camera = Camera(Link(board, str(folder), board.clock, board.sleep), stream)
        camera.start(key)
        *_, status = camera.follow()
        print(
            f"{folder}: {status.packets} packets from the {'sensor' if stream.from_sensor else 'pattern'}",
            end="",
        )
        print(f", after {board.clocks} clocks. {'; '.join(camera.faults(status))}")
    return [] if camera.faults(status) else sent


def main(folder):
    """Verify one frame from the camera in `folder`, and exit with status 0 only if it is authentic."""
    key = hntt_hw.generate_key()
    monitor = Monitor(Session(address="", port=0, width=WIDTH, height=HEIGHT), key)
    frames = list(monitor.take([datagram.payload for datagram in film(folder, key)], 0))
    if not frames:
        sys.exit(f"{folder}: no whole frame came")
    with tempfile.TemporaryDirectory() as scratch:
        samples = b"".join(plane.tobytes() for plane in frames[0].picture.planes)
        path = Path(scratch, "frame.y4m")
        path.write_bytes(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F60:1 C422\nFRAME\n".encode() + samples)
        verdict = hntt_hw.verify_file(path, key)
    print(f"{folder}: {verdict.message}")
    sys.exit(0 if verdict.authentic else 1)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
