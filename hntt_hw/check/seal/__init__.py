"""Makes and checks seals: C2PA signatures which tell people without the key that a file's mark verified."""

import importlib.util

from ...support.errors import InputError


def require_libraries() -> None:
    """Raise `InputError` unless the `seal` extra is installed. Call this before importing any module here."""
    libraries = {"c2pa": "c2pa-python", "cbor2": "cbor2", "cryptography": "cryptography"}
    missing = " ".join(name for module, name in libraries.items() if not importlib.util.find_spec(module))
    if missing:
        raise InputError(
            f"seals need more libraries; run `pip install {missing}`, or install the `seal` extra"
        )
