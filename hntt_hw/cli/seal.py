"""`seal`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..check.seal import require_libraries
from ..mark.scheme import Scheme
from ..media import sidecar
from ..support.outputs import STANDARD, as_path, check_outputs
from . import flags
from .notes import note, note_backups


def add_flags(command: ArgumentParser) -> None:
    command.add_argument("input", metavar="IN")
    command.add_argument("output", type=Path, metavar="OUT", help=".png, .tif, .webp, .dng, .mov or .mp4")
    command.add_argument(
        "--sidecar",
        action="store_true",
        help="copy IN unchanged, in any format, and write the seal to OUT.c2pa",
    )
    command.add_argument(
        "--key",
        type=Path,
        required=True,
        metavar="KEYFILE",
        help="the secret key file under which IN was marked",
    )
    command.add_argument(
        "--certificate",
        type=Path,
        required=True,
        metavar="CHAIN.pem",
        help="the signer's certificate and those of its issuers, in any order",
    )
    command.add_argument(
        "--signing-key",
        type=Path,
        required=True,
        metavar="PRIVATE.pem",
        help="the private key of the signer's certificate, without a passphrase",
    )
    command.add_argument(
        "--time-stamp",
        metavar="URL",
        help="have the RFC 3161 time authority at this address stamp the seal, so that the seal still verifies "
        "after its certificate has expired. Without this flag, the network is not used",
    )
    command.add_argument(
        "--first-frame", type=flags.count, default=0, metavar="N", help="where a video's numbers start"
    )
    flags.add_force(command)


def run(arguments: Namespace) -> None:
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
