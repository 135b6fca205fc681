"""All that touches c2pa-python. It is given open files, and is told to fetch nothing."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

from ... import __version__
from ...support.errors import InputError
from ...support.text import decode

try:
    import c2pa
    from cryptography import x509
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives import serialization
    from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
except ImportError as error:
    raise InputError(
        "seals need c2pa-python; install it with `pip install c2pa-python`, or the `seal` extra"
    ) from error

#: The assertion that says that the mark verified.
LABEL = "org.hntt-hw.verification"
#: The format under which C2PA takes a file as bytes, and hashes them all.
ANY_FORMAT = "application/octet-stream"
#: What a signer's certificate may be issued for: email, documents, and C2PA's claims.
_PURPOSES = ("1.3.6.1.5.5.7.3.4", "1.3.6.1.5.5.7.3.36", "1.3.6.1.4.1.62558.2.1")
_PEM, _LIMIT = serialization.Encoding.PEM, 1 << 22


def _read(path: Path) -> bytes:
    """PEM text, whatever an editor did to its encoding and line ends."""
    try:
        with path.open("rb") as file:
            raw = file.read(_LIMIT + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if len(raw) > _LIMIT:
        raise InputError(f"{path} is too large for a PEM file")
    return "".join(f"{line.strip()}\n" for line in decode(raw).splitlines() if line.strip()).encode()


def _certificates(path: Path) -> list[x509.Certificate]:
    text = _read(path)
    try:
        return x509.load_pem_x509_certificates(text)
    except ValueError as error:
        raise InputError(
            f"{path} holds no certificate in PEM form, which starts -----BEGIN CERTIFICATE-----"
        ) from error


def _as_pem(certificates: list[x509.Certificate]) -> str:
    return "".join(certificate.public_bytes(_PEM).decode() for certificate in certificates)


def read_roots(path: Path) -> str:
    """The certificates that are to be trusted."""
    return _as_pem(_certificates(path))


@dataclass(frozen=True)
class Signer:
    """A chain of certificates, and the private key of its first."""

    algorithm: str
    chain: str
    key: bytes = field(repr=False)

    @classmethod
    def of(cls, chain_file: Path, key_file: Path) -> "Signer":
        """From two PEM files."""
        (own, *issuers), text = _certificates(chain_file), _read(key_file)
        try:
            key = serialization.load_pem_private_key(text, None)
        except (ValueError, TypeError, UnsupportedAlgorithm) as error:
            raise InputError(f"{key_file} is not a private key in PEM form without a passphrase") from error
        if key.public_key() != own.public_key():
            raise InputError(f"{key_file} is not the key of the first certificate in {chain_file}")
        if own.subject == own.issuer:
            raise InputError(
                f"{chain_file} starts with a root certificate; C2PA needs one that a root has issued"
            )
        if isinstance(key, ec.EllipticCurvePrivateKey):
            algorithm = {256: "es256", 384: "es384", 521: "es512"}.get(key.curve.key_size)
        elif isinstance(key, rsa.RSAPrivateKey):
            algorithm = "ps256"
        else:
            algorithm = "ed25519" if isinstance(key, ed25519.Ed25519PrivateKey) else None
        if not algorithm:
            raise InputError(f"C2PA does not take the kind of key in {key_file}; use P-256, RSA or Ed25519")
        plain = key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        return cls(algorithm, _as_pem([own, *(c for c in issuers if c.subject != c.issuer)]), plain)


@contextlib.contextmanager
def _context(roots: str | None = None) -> Iterator[Any]:
    settings: dict[str, Any] = {
        "core": {"allowed_network_hosts": []},
        "verify": {"remote_manifest_fetch": False, "ocsp_fetch": False, "verify_trust": True},
        "builder": {"thumbnail": {"enabled": False}},
        "trust": {"trust_config": "\n".join(_PURPOSES)},
    }
    if roots:
        settings["trust"]["trust_anchors"] = roots
    with c2pa.Context.from_dict(settings) as context:
        yield context


def sign(source: BinaryIO, target: BinaryIO, format: str, signer: Signer, facts: dict[str, Any]) -> bytes:
    """Copy `source` with a manifest that asserts `facts`. Credentials that it had become the manifest's parent.

    Returns the manifest. In `ANY_FORMAT` the copy is exact, and the manifest is not in it.
    """
    manifest = {
        "claim_generator_info": [{"name": "hntt-hw", "version": __version__}],
        "assertions": [{"label": LABEL, "data": facts, "created": True}],
    }
    try:
        info = c2pa.C2paSignerInfo(signer.algorithm, signer.chain.encode(), signer.key, None)
        with (
            _context() as context,
            c2pa.Signer.from_info(info) as pen,
            c2pa.Builder(manifest, context) as builder,
        ):
            builder.set_intent(c2pa.C2paBuilderIntent.EDIT)
            if format == ANY_FORMAT:
                builder.set_no_embed()
            return builder.sign(pen, format, source, target)
    except c2pa.C2paError as error:
        hint = ""
        if "certificate" in str(error).lower():
            hint = "; it must be in date, and for signing C2PA claims, documents or email"
        raise InputError(f"C2PA cannot sign this: {error}{hint}") from error


@dataclass(frozen=True)
class Seal:
    """What a file's active manifest says. `failures` are C2PA's codes, and `facts` our assertion's data."""

    is_trusted: bool
    failures: list[str]
    signer: str
    serial_number: str
    facts: Any


def read(file: BinaryIO, format: str, roots: str | None, sidecar: bytes | None = None) -> Seal | str:
    """The seal inside a file or in the given `sidecar`, or in words why there is none."""
    file.seek(0)
    try:
        with _context(roots) as context, c2pa.Reader(format, file, sidecar, context) as reader:
            store, is_trusted = json.loads(reader.json()), reader.get_validation_state() == "Trusted"
            results = reader.get_validation_results() or {}
    except c2pa.C2paError as error:
        if isinstance(error, c2pa.C2paError.ManifestNotFound):
            return "it has no seal"
        if "remote" in str(error).lower():
            return "it has no seal of its own, and the one that it points to is not fetched"
        return f"its seal cannot be read ({error})"
    manifest = store["manifests"].get(store.get("active_manifest"), {})
    signature = manifest.get("signature_info", {})
    signer = ", ".join(filter(None, (signature.get("common_name"), signature.get("issuer"))))
    failures = [entry["code"] for entry in results.get("activeManifest", {}).get("failure", [])]
    facts = next((entry["data"] for entry in manifest.get("assertions", []) if entry["label"] == LABEL), None)
    return Seal(is_trusted and not failures, failures, signer, signature.get("cert_serial_number", ""), facts)
