"""The `seal` command, which signs an authentic file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..check.seal import require_libraries
from ..mark.scheme import Scheme
from ..media import sidecar
from ..support.outputs import STANDARD, as_path, check_outputs
from . import flags
from .help import Example
from .notes import note, note_backups

DESCRIPTION = """
Check a marked file with the secret key and, if it is authentic, write a copy that has your digital signature. That
signature is called a seal, and is stored as C2PA Content Credentials. Anyone can then check the copy with
`hntt-hw verify --trust`, without the secret key. Unlike the watermark, a seal also covers the sound and the metadata.

You need an X.509 certificate and its private key, and the optional libraries for seals. To add those, repeat your pip
command with [seal] at its end, as in `pip install "./packaging/check[seal]"`. The manual's page docs/evidence.md shows
how to make a certificate.
"""
EXAMPLES = [
    Example(
        "Seal a marked picture:",
        "hntt-hw seal marked.png sealed.png --key camera.key --certificate signer.pem --signing-key signer-key.pem",
    ),
]


def add_flags(command: ArgumentParser) -> None:
    """Add the flags of `seal` to its parser."""
    files = command.add_argument_group("files")
    files.add_argument("input", metavar="IN", help="the marked file, which is never changed")
    files.add_argument(
        "output",
        type=Path,
        metavar="OUT",
        help="the sealed copy to write, as .png, .tif, .webp, .dng, .mov or .mp4. An input in another format, such as "
        ".mkv, is converted without loss, which for a video means the codec FFV1",
    )
    flags.add_key(files, "with which IN was marked (required)", required=True)
    files.add_argument(
        "--sidecar",
        action="store_true",
        help="make OUT an exact copy of IN, whatever its format, and write the seal to a second file, such as "
        "sealed.mkv.c2pa",
    )
    flags.add_first_frame(files)
    flags.add_force(files)

    signer = command.add_argument_group("the signature")
    signer.add_argument(
        "--certificate",
        type=Path,
        required=True,
        metavar="CHAIN.pem",
        help="your certificate and those of its issuers, in any order (required)",
    )
    signer.add_argument(
        "--signing-key",
        type=Path,
        required=True,
        metavar="PRIVATE.pem",
        help="the private key of your certificate, without a passphrase (required)",
    )
    signer.add_argument(
        "--time-stamp",
        metavar="URL",
        help="have the RFC 3161 time-stamp authority at this address stamp the seal, so that the seal still verifies "
        "after its certificate has expired. Without this flag, the network is not used",
    )


def run(arguments: Namespace) -> None:
    """Check the input, and write its sealed copy."""
    require_libraries()  # --help works without them
    from ..check.seal.sealing import seal_file
    from ..check.seal.signer import Signer

    scheme = Scheme.of(arguments.key, None)
    signer = Signer.of(arguments.certificate, arguments.signing_key, arguments.time_stamp)
    source, target = as_path(arguments.input), arguments.output
    beside = sidecar.beside(target) if arguments.sidecar else None
    check_outputs([target, beside], [source, arguments.key, arguments.certificate, arguments.signing_key])
    sealed = seal_file(
        source,
        target,
        scheme,
        signer,
        first_frame=arguments.first_frame,
        as_sidecar=arguments.sidecar,
        force=arguments.force,
    )
    for text in sealed.notes:
        note(text)
    if beside and source is not STANDARD and source.suffix.lower() != target.suffix.lower():
        note(f"--sidecar converts nothing, so {target} is in the format of {source}")
    note_backups(sealed.backups)
    print(
        f"{target}: sealed{f' in {beside}' if beside else ''} as {sealed.verdict.message}. {sealed.lifetime}"
    )
