"""`seal`."""

from argparse import Namespace

from ..check.seal.credentials import Signer
from ..check.seal.sealing import seal_file
from ..mark.scheme import Scheme
from ..media import sidecar
from ..support.outputs import STANDARD, as_path, check_outputs
from .notes import note, note_backups


def seal(arguments: Namespace) -> None:
    scheme, signer = Scheme.of(arguments.key, None), Signer.of(arguments.certificate, arguments.signing_key)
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
    print(f"{target}: sealed{f' in {beside}' if beside else ''} as {sealed.verdict.message}")
