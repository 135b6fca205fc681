"""A flag that has no effect with the others gets a note, and a flag that has an effect gets none."""

import re

import pytest

from hntt_hw.cli.commands import parse
from hntt_hw.cli.idle_flags import note_idle_flags

CAMERA = "camera --key k --to 127.0.0.1:5004"
SEAL = "seal a.png b.png --key k --certificate c --signing-key s"


@pytest.mark.full_package
@pytest.mark.parametrize(
    ("command", "idle"),
    [
        ("embed a.png b.png --force --overflow wrap --depth 12", ""),
        ("embed a.png b.png --arch folded --split=logic --interval 1", "--arch --split --interval"),
        ("embed a.png b.png --engine amaranth --arch folded --interval 2", "--interval"),
        ("embed a.png b.png --engine verilator --key k --split rom --interval 2", "--split"),
        ("embed a.png b.png --engine board --port sim --arch folded --baud 9600", "--baud"),
        ("embed a.png b.png --engine board --port COM3 --arch folded --baud 9600", "--arch"),
        ("embed a.png b.png --key k --overflow step-down --baud 9600", "--overflow --baud"),
        ("embed a.png b.png --key k --overflow wrap", ""),
        ("embed a.png b.tiff --format tif --vcd-clocks 5", "--format --vcd-clocks"),
        ("embed a.png - --format tif --force", "--force"),
        ("embed a.png --out-dir d --format png --force", ""),
        ("embed -- --arch --interval", ""),
        ("extract a.png b.png --original c.png --vcd-clocks 5", "--vcd-clocks"),
        ("extract a.png b.png --original c.png --engine amaranth --vcd w --vcd-clocks 5", ""),
        ("verify a.png --key k --interval 2 --force --first-frame 3", "--interval --force"),
        ("verify a.png --keys k --engine amaranth --interval 2 --force --map m.png", ""),
        (
            "verify a.png --original b.png --engine amaranth --interval 2 --first-frame 3",
            "--interval --first-frame",
        ),
        ("verify a.png --trust r --trust-time t --engine model --interval 2", "--engine --interval"),
        ("verify a.png --key k --trust-time t", "--trust-time"),
        ("repair a.png b.png --key k --format png --force", "--format"),
        (f"{SEAL} --sidecar --force --first-frame 1 --time-stamp http://127.0.0.1/", ""),
        ("watch - --key k --force", "--force"),
        ("watch - --key k --force --record r.mkv", ""),
        ("selftest --port sim --baud 9600", "--baud"),
        ("selftest --port COM3 --baud 9600", ""),
        (
            f"{CAMERA} --port sim --baud 1 --mac m --address a --ignore-link",
            "--baud --mac --address --ignore-link",
        ),
        (f"{CAMERA} --port COM3 --baud 1 --mac m --address a --ignore-link", ""),
        ("export embedder --arch folded --pipeline lean --lanes 2 --colour grey", "--colour"),
        ("export embedder --keyed --pipeline lean --interval 2 --lanes 1", "--pipeline --lanes"),
        ("export video-embedder --arch folded --pipeline lean", "--arch"),
        ("export verifier --keyed", "--keyed"),
        ("export dvp-input --pipeline lean --max-width 640", "--pipeline"),
        ("export transform --arch folded", ""),
        ("build --list-boards --program --keyed", "--program --keyed"),
        ("build --board ulx3s --interval 1 --arch folded --seed 2", "--interval"),
        ("build --board ulx3s --keyed --interval 2 --arch systolic", "--arch"),
        ("build --board ecpix5 --camera --keyed --repairable", "--keyed"),
        ("build --board virtex4-sx35 --seed 2", "--seed"),
        ("bench --list --json --only keyed*", "--json"),
        ("bench --quick --only systolic*", "--quick"),
        ("bench --quick", ""),
    ],
)
def test_exactly_the_idle_flags_get_one_note_each(capsys, command, idle):
    note_idle_flags(parse(command.split()), command.split())
    noted = re.findall(r"^Note: (\S+) has no effect \w", capsys.readouterr().err, re.MULTILINE)
    assert sorted(noted) == sorted(idle.split())


def test_the_command_still_does_its_work(cli, photo, key_file, verdict):
    result = cli("embed", photo, "out.png", "--key", key_file, "--arch", "folded", "--interval", 4)
    assert (result.status, result.out) == (0, "out.png: marked with the key\n")
    assert result.err.count("has no effect on the software model") == 2
    assert verdict("out.png").authentic
