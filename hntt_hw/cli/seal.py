"""`seal`."""

import sys
from argparse import Namespace

from ..files.scheme import Scheme
from ..outputs import as_path, check_outputs
from ..seal.credentials import Signer
from ..seal.sealing import seal_file


def seal(arguments: Namespace) -> None:
    scheme, signer = Scheme.of(arguments.key, None), Signer.of(arguments.certificate, arguments.signing_key)
    source = as_path(arguments.input)
    check_outputs([arguments.output], [source, arguments.key, arguments.certificate, arguments.signing_key])
    sealed = seal_file(source, arguments.output, scheme, signer, first_frame=arguments.first_frame)
    for note in sealed.notes:
        print(f"Note: {note}", file=sys.stderr)
    print(f"{arguments.output}: sealed as {sealed.verdict.message}")
