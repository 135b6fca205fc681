"""Finds the certificates that a seal carries, which the C2PA library does not hand out.

They serve only to explain a failure, and to refuse a time stamp. Nothing is ever trusted for what is found
here.
"""

import mmap
import warnings
from collections.abc import Iterator
from typing import Any

import cbor2
from cryptography import x509
from cryptography.hazmat.primitives.serialization import pkcs7

from .chain import Chain

#: The label of the box that holds a manifest's signature. A header of eight bytes follows, and then COSE.
_LABEL = b"c2pa.signature\0"
_BOX_HEADER = 8
#: The names of the COSE header that holds the certificates.
_CHAIN_HEADERS = (33, "x5chain")
_LARGEST_SIGNATURE = 1 << 18
_MOST_SIGNATURES = 100


def _parse(signature: bytes) -> tuple[Chain, Any] | None:
    """Return the chain in a COSE signature and its unprotected headers, or None if it is damaged."""
    try:
        protected, unprotected = cbor2.loads(signature).value[:2]
        headers = cbor2.loads(protected)
        found = next(headers[name] for name in _CHAIN_HEADERS if name in headers)
        encoded = [found] if isinstance(found, bytes) else found
        links = tuple(x509.load_der_x509_certificate(der) for der in encoded)
        # Names are parsed when they are first used, so a damaged one would otherwise raise an error later.
        names = [(link.subject, link.issuer) for link in links]
    except Exception:  # the bytes come from the file, so they can have any shape
        return None
    return (Chain(links), unprotected) if names else None


def _signatures_by(data: bytes | mmap.mmap, serial_number: str) -> Iterator[tuple[Chain, Any]]:
    """Yield the chain and the unprotected headers of each signature by this signer, the newest first.

    A file that was sealed again has several signatures, and the newest is the last in the file.
    """
    end = len(data)
    for _ in range(_MOST_SIGNATURES):
        end = data.rfind(_LABEL, 0, end)
        if end < 0:
            return
        box = end + len(_LABEL)
        size = min(int.from_bytes(data[box : box + 4], "big"), _LARGEST_SIGNATURE)
        parsed = _parse(data[box + _BOX_HEADER : box + size])
        if parsed and str(parsed[0].links[0].serial_number) == serial_number:
            yield parsed


def find_chain(data: bytes | mmap.mmap, serial_number: str) -> Chain | None:
    """Return the chain of the signer with this serial number, from a sealed file or from a sidecar."""
    return next((chain for chain, _ in _signatures_by(data, serial_number)), None)


def find_authority_certificates(data: bytes | mmap.mmap, serial_number: str) -> list[x509.Certificate]:
    """Return the certificates that came with the time stamp on this signer's seal, if they can be read."""
    for _, headers in _signatures_by(data, serial_number):
        try:
            # An authority need not sort its certificates as DER demands, and the library warns of that.
            with warnings.catch_warnings(action="ignore"):
                return pkcs7.load_der_pkcs7_certificates(headers["sigTst2"]["tstTokens"][0]["val"])
        except (LookupError, TypeError, ValueError):
            break
    return []
