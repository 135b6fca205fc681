"""Reads and checks the private key and the certificates with which a seal is signed."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes

from ...support.errors import InputError
from .certificates import algorithm_for, fault_of, is_root, read_certificates, read_pem
from .chain import Chain


def _read_key(path: Path) -> PrivateKeyTypes:
    text = read_pem(path)
    try:
        return serialization.load_pem_private_key(text, None)
    except (ValueError, TypeError, UnsupportedAlgorithm) as error:
        raise InputError(
            f"{path} is not a private key in PEM form without a passphrase; "
            "`openssl pkey -in KEY -out plain.pem` converts one"
        ) from error


def _is_key_of(certificate: x509.Certificate, key: PrivateKeyTypes) -> bool:
    try:
        return certificate.public_key() == key.public_key()
    except (ValueError, UnsupportedAlgorithm):
        return False


def _is_web_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


@dataclass(frozen=True)
class Signer:
    """All that is needed to sign a seal.

    Attributes:
        algorithm: C2PA's name for the kind of signature.
        chain: The certificates that go into the seal, in order.
        key: The private key of the chain's first certificate, in PEM form.
        anchors: The given certificates under which the finished seal must verify: the root, or else the last
            issuer. It is empty if only the signer's own certificate was given.
        time_authority: The URL at which to ask for a time stamp, or None.
    """

    algorithm: str
    chain: Chain
    key: bytes = field(repr=False)
    anchors: tuple[x509.Certificate, ...]
    time_authority: str | None

    @classmethod
    def of(cls, chain_file: Path, key_file: Path, time_authority: str | None = None) -> "Signer":
        """Read two PEM files, and raise `InputError` if a seal that is made with them could not verify."""
        if time_authority is not None and not _is_web_address(time_authority):
            raise InputError(
                f"--time-stamp needs a URL that starts with http:// or https://, not {time_authority!r}"
            )
        given = read_certificates(chain_file)
        key = _read_key(key_file)
        now = datetime.now(UTC)
        matching = [each for each in given if _is_key_of(each, key)]
        if not matching:
            raise InputError(
                f"{key_file} is not the key of any certificate in {chain_file}; "
                "give the private key for which that certificate was issued"
            )
        own = min(matching, key=lambda each: is_root(each) or bool(fault_of(each, 0, now)))
        if is_root(own):
            raise InputError(
                f"{key_file} is the key of a root certificate; C2PA needs a certificate that a root has issued"
            )

        chain = Chain.starting_at(own, given, now)
        algorithm = algorithm_for(own)
        if (fault := chain.fault_at(now) or chain.gap_before(given)) or algorithm is None:
            raise InputError(f"a seal with {chain_file} would not verify: {fault}")
        anchors = chain.vouchers_among([each for each in given if is_root(each)]) or chain.links[1:][-1:]
        plain_key = key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        return cls(algorithm, chain, plain_key, tuple(anchors), time_authority)
