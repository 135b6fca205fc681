"""Reads certificates, and says in words what is wrong with one.

The C2PA library decides whether a seal is valid, but it says only "invalid" or "untrusted". The rules here
follow the library's, so that `seal` can refuse a certificate before signing and `verify` can name the cause
of a failure.
"""

import warnings
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from cryptography.utils import CryptographyDeprecationWarning
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID, SignatureAlgorithmOID

from ...support.errors import InputError
from ...support.inputs import read_at_most
from ...support.text import decode

#: What a signer's certificate may be issued for: email, documents, and C2PA's claims.
PURPOSES = ("1.3.6.1.5.5.7.3.4", "1.3.6.1.5.5.7.3.36", "1.3.6.1.4.1.62558.2.1")
_FORBIDDEN_PURPOSES = {
    ExtendedKeyUsageOID.ANY_EXTENDED_KEY_USAGE: "anyExtendedKeyUsage",
    ExtendedKeyUsageOID.TIME_STAMPING: "timeStamping",
    ExtendedKeyUsageOID.OCSP_SIGNING: "OCSPSigning",
}
_CURVES = {"secp256r1": "es256", "secp384r1": "es384", "secp521r1": "es512"}
_LEAST_RSA_BITS = 2048
#: In bytes. An ECDSA signature that is longer was made with P-521.
_LONGEST_P384_SIGNATURE = 104
_LARGEST_FILE = 1 << 22

Extension = TypeVar("Extension", bound=x509.ExtensionType)


def read_pem(path: Path) -> bytes:
    """Read a PEM file, and return it as UTF-8 with Unix line ends, however an editor has saved it."""
    raw = read_at_most(path, _LARGEST_FILE + 1)
    if len(raw) > _LARGEST_FILE:
        raise InputError(
            f"{path} is too large for a PEM file; give a file that holds only certificates or a key"
        )
    return "".join(f"{line.strip()}\n" for line in decode(raw).splitlines() if line.strip()).encode()


def parse_pem(text: bytes) -> list[x509.Certificate]:
    """Parse the certificates in PEM text.

    The library warns of a serial number of 0, which some public roots have. That warning is suppressed.
    """
    with warnings.catch_warnings(action="ignore", category=CryptographyDeprecationWarning):
        return x509.load_pem_x509_certificates(text)


def read_certificates(path: Path) -> list[x509.Certificate]:
    """Return the certificates in a PEM file, and raise `InputError` if there are none."""
    text = read_pem(path)
    try:
        return parse_pem(text)
    except (ValueError, x509.InvalidVersion) as error:
        raise InputError(
            f"{path} holds no certificate in PEM form, which starts -----BEGIN CERTIFICATE-----; "
            "convert a DER certificate with `openssl x509 -inform der`"
        ) from error


def as_pem(certificates: Iterable[x509.Certificate]) -> str:
    """Return the certificates as the text of one PEM file."""
    return "".join(each.public_bytes(serialization.Encoding.PEM).decode() for each in certificates)


def quoted(name: x509.Name) -> str:
    """Return the name on a certificate as a message shows it."""
    common_names = name.get_attributes_for_oid(NameOID.COMMON_NAME)
    return repr(str(common_names[-1].value if common_names else name.rfc4514_string())[:100])


def in_utc(moment: datetime) -> str:
    """Return a date and a time as a message shows them."""
    return f"{moment.astimezone(UTC):%Y-%m-%d at %H:%M:%S} UTC"


def is_root(certificate: x509.Certificate) -> bool:
    """Return whether a certificate names itself as its issuer."""
    return certificate.subject == certificate.issuer


def has_issued(issuer: x509.Certificate, certificate: x509.Certificate) -> bool:
    """Return whether `certificate` names `issuer`, and bears its signature."""
    try:
        certificate.verify_directly_issued_by(issuer)
    except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm):
        return False
    return True


def algorithm_for(certificate: x509.Certificate) -> str | None:
    """Return C2PA's name for signatures by this certificate's key, or None if C2PA does not take such a key."""
    try:
        key = certificate.public_key()
    except (ValueError, UnsupportedAlgorithm):
        return None
    if isinstance(key, ec.EllipticCurvePublicKey):
        return _CURVES.get(key.curve.name)
    if isinstance(key, rsa.RSAPublicKey):
        return "ps256"
    return "ed25519" if isinstance(key, ed25519.Ed25519PublicKey) else None


def _extension(certificate: x509.Certificate, kind: type[Extension]) -> Extension | None:
    try:
        return certificate.extensions.get_extension_for_class(kind).value
    except x509.ExtensionNotFound:
        return None


def _has_accepted_signature(certificate: x509.Certificate) -> bool:
    if certificate.signature_algorithm_oid == SignatureAlgorithmOID.ED25519:
        return True
    try:
        return isinstance(certificate.signature_hash_algorithm, hashes.SHA256 | hashes.SHA384 | hashes.SHA512)
    except UnsupportedAlgorithm:
        return False


def is_for_time_stamps(certificate: x509.Certificate) -> bool:
    """Return whether this is the leaf certificate of a time-stamp authority, as opposed to that of a CA."""
    constraints = _extension(certificate, x509.BasicConstraints)
    purposes = _extension(certificate, x509.ExtendedKeyUsage) or ()
    return ExtendedKeyUsageOID.TIME_STAMPING in purposes and not (constraints and constraints.ca)


def fault_of_dates(certificate: x509.Certificate, moment: datetime) -> str:
    """Return why a certificate is not valid at `moment`, as in "expired on ...", or an empty string if it is valid."""
    if moment > certificate.not_valid_after_utc:
        return f"expired on {in_utc(certificate.not_valid_after_utc)}"
    if moment < certificate.not_valid_before_utc:
        return f"is not valid until {in_utc(certificate.not_valid_before_utc)}"
    return ""


def _general_faults(certificate: x509.Certificate, moment: datetime) -> Iterator[str]:
    if fault := fault_of_dates(certificate, moment):
        yield fault
    if algorithm_for(certificate) is None:
        yield "has a kind of key that C2PA does not take (use P-256, P-384, P-521, RSA or Ed25519)"
    if not _has_accepted_signature(certificate):
        yield "was signed by a method that C2PA does not take (use SHA-256, SHA-384, SHA-512 or Ed25519)"
    is_ecdsa_with_sha256 = certificate.signature_algorithm_oid == SignatureAlgorithmOID.ECDSA_WITH_SHA256
    if is_ecdsa_with_sha256 and len(certificate.signature) > _LONGEST_P384_SIGNATURE:
        yield "was signed by a P-521 key with SHA-256, which the C2PA library cannot check (use SHA-512)"


def _usage_faults(certificate: x509.Certificate) -> Iterator[str]:
    usage = _extension(certificate, x509.KeyUsage)
    if usage is None:
        yield "lacks the key usage extension (keyUsage), which must allow digitalSignature"
    elif not (usage.digital_signature or usage.content_commitment):
        yield "has a key usage that does not allow digitalSignature"
    elif usage.digital_signature and usage.key_cert_sign:
        yield "has the key usage keyCertSign, which a signer must not have"

    purposes = _extension(certificate, x509.ExtendedKeyUsage)
    wanted = "emailProtection, document signing or C2PA claim signing"
    if purposes is None:
        yield f"lacks the extended key usage extension (extendedKeyUsage), which must allow {wanted}"
    elif forbidden := [name for purpose, name in _FORBIDDEN_PURPOSES.items() if purpose in purposes]:
        yield f"has the extended key usage {forbidden[0]}, which a signer must not have"
    elif not any(purpose.dotted_string in PURPOSES for purpose in purposes):
        yield f"has an extended key usage that does not allow {wanted}"


def _signer_faults(certificate: x509.Certificate) -> Iterator[str]:
    constraints = _extension(certificate, x509.BasicConstraints)
    if constraints is not None and constraints.ca:
        yield "is an issuer's, not a signer's: its basic constraints say CA:TRUE"
    yield from _usage_faults(certificate)
    if _extension(certificate, x509.AuthorityKeyIdentifier) is None:
        yield "lacks the authority key identifier extension (authorityKeyIdentifier)"
    for extension in certificate.extensions:
        if extension.critical and isinstance(extension.value, x509.UnrecognizedExtension):
            yield f"has the critical extension {extension.oid.dotted_string}, which C2PA does not know"
    key = certificate.public_key() if algorithm_for(certificate) else None
    if isinstance(key, rsa.RSAPublicKey) and key.key_size < _LEAST_RSA_BITS:
        yield f"has an RSA key of {key.key_size} bits, and C2PA needs at least {_LEAST_RSA_BITS}"


def _issuer_faults(certificate: x509.Certificate, issuers_below: int) -> Iterator[str]:
    constraints = _extension(certificate, x509.BasicConstraints)
    if constraints is None:
        yield "lacks the basic constraints extension (basicConstraints), which must say CA:TRUE in an issuer"
    elif not constraints.ca:
        yield "may not issue others: its basic constraints say CA:FALSE"
    elif constraints.path_length is not None and constraints.path_length < issuers_below:
        yield (
            f"allows {constraints.path_length} issuers below it by the path length in its basic constraints, "
            f"but the chain has {issuers_below}"
        )
    usage = _extension(certificate, x509.KeyUsage)
    if usage is not None and not usage.key_cert_sign:
        yield "may not issue others: its key usage does not allow keyCertSign"


def fault_of(certificate: x509.Certificate, place: int, moment: datetime) -> str:
    """Return all that is wrong with a certificate, in words, or an empty string.

    Args:
        certificate: A certificate of a seal's chain. The root is not part of the chain.
        place: 0 for the signer's certificate, 1 for its issuer's, and so on.
        moment: The time at which the certificate must be valid.
    """
    faults = list(_general_faults(certificate, moment))
    try:
        faults += _issuer_faults(certificate, place - 1) if place else _signer_faults(certificate)
    except (ValueError, x509.DuplicateExtension, x509.UnsupportedGeneralNameType) as error:
        faults.append(f"has extensions that cannot be read ({error})")
    if not faults:
        return ""
    role = "intermediate" if place else "signer's"
    return f"the {role} certificate {quoted(certificate.subject)} {', and '.join(faults)}"
