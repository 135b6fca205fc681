"""Finding the certificates that a seal carries, which the C2PA library does not hand out.

They serve only to explain a failure. No verdict depends on what is found here.
"""

import mmap

import cbor2
from cryptography import x509

from .chain import Chain

#: The label of the box that holds a manifest's signature. A header of eight bytes follows, and then COSE.
_LABEL = b"c2pa.signature\0"
_BOX_HEADER = 8
#: The names of the COSE header that holds the certificates.
_CHAIN_HEADERS = (33, "x5chain")
_LARGEST_SIGNATURE = 1 << 18
_MOST_SIGNATURES = 100


def _certificates_in(signature: bytes) -> list[x509.Certificate]:
    """Return the certificates in a COSE signature, or none if it is damaged."""
    try:
        protected = cbor2.loads(cbor2.loads(signature).value[0])
        found = next(protected[name] for name in _CHAIN_HEADERS if name in protected)
        certificates = [
            x509.load_der_x509_certificate(der) for der in ([found] if isinstance(found, bytes) else found)
        ]
        for certificate in certificates:  # names are parsed only when they are first used
            certificate.subject.rfc4514_string(), certificate.issuer.rfc4514_string()
    except Exception:  # the bytes come from the file, so they can have any shape
        return []
    return certificates


def find_chain(data: bytes | mmap.mmap, serial_number: str) -> Chain | None:
    """Return the chain of the signer with this serial number, from a sealed file or from a sidecar.

    A file that was sealed again has several signatures, and the newest is the last.
    """
    end = len(data)
    for _ in range(_MOST_SIGNATURES):
        end = data.rfind(_LABEL, 0, end)
        if end < 0:
            break
        box = end + len(_LABEL)
        size = min(int.from_bytes(data[box : box + 4], "big"), _LARGEST_SIGNATURE)
        certificates = _certificates_in(data[box + _BOX_HEADER : box + size])
        if certificates and str(certificates[0].serial_number) == serial_number:
            return Chain(tuple(certificates))
    return None
