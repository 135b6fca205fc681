"""Wraps c2pa-python, which no other module calls.

The library is given only open files, and it fetches nothing from the network but a time stamp that was asked
for.
"""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

from ... import __version__
from ...support.errors import InputError
from .certificates import PURPOSES, as_pem, read_certificates
from .signer import Signer

try:
    import c2pa
except RuntimeError as error:  # its compiled library did not load
    raise InputError(
        "seals need c2pa-python, whose library does not load on this system; on Linux it needs glibc 2.34"
    ) from error

#: The assertion that says that the mark verified.
LABEL = "org.hntt-hw.verification"
#: The format under which C2PA takes a file as bytes, and hashes them all.
ANY_FORMAT = "application/octet-stream"


@dataclass(frozen=True)
class Roots:
    """The certificates that the user trusts. They are held as PEM text, so that worker processes can be sent them.

    Attributes:
        for_signers: These roots may vouch for a signer, and also for a time authority.
        for_time: These roots may vouch only for a time authority.
    """

    for_signers: str = ""
    for_time: str = ""

    @classmethod
    def read(cls, signers_file: Path, time_file: Path | None) -> "Roots":
        """Read the files that were given as `--trust` and `--trust-time`."""
        for_signers = as_pem(read_certificates(signers_file))
        return cls(for_signers, as_pem(read_certificates(time_file)) if time_file else "")


@contextlib.contextmanager
def _context(anchors: str = "", *, believes_any_stamp: bool = False) -> Iterator[c2pa.Context]:
    settings: dict[str, Any] = {
        "core": {"allowed_network_hosts": []},
        "verify": {
            "remote_manifest_fetch": False,
            "ocsp_fetch": False,
            "verify_trust": True,
            "verify_timestamp_trust": not believes_any_stamp,
        },
        "builder": {"thumbnail": {"enabled": False}},
        "trust": {"trust_config": "\n".join(PURPOSES)},
    }
    if anchors:
        settings["trust"]["trust_anchors"] = anchors
    with c2pa.Context.from_dict(settings) as context:
        yield context


def _why_not_signed(error: c2pa.C2paError, authority: str | None) -> str:
    """Turn an error from signing into a message.

    The signer's own certificates were checked beforehand, so a fault in a signature is the time authority's.
    """
    if authority is None or not isinstance(error, c2pa.C2paError.Signature | c2pa.C2paError.Verify):
        return f"C2PA cannot sign this: {error}"
    if "http resolver" in str(error):  # the limit of 30 seconds is the library's own
        return (
            f"the time authority {authority} cannot be reached, or did not answer in 30 seconds; "
            "check the address in --time-stamp"
        )
    detail = " ".join(str(error).split())
    return f"the time authority {authority} gave no usable time stamp ({detail})"


def sign(source: BinaryIO, target: BinaryIO, format: str, signer: Signer, facts: dict[str, Any]) -> bytes:
    """Copy `source` with a manifest that asserts `facts`. Credentials that it had become the manifest's parent.

    Returns the manifest. In `ANY_FORMAT` the copy is exact, and the manifest is not in it.
    """
    manifest = {
        "claim_generator_info": [{"name": "hntt-hw", "version": __version__}],
        "assertions": [{"label": LABEL, "data": facts, "created": True}],
    }
    chain = as_pem(signer.chain.links).encode()
    try:
        info = c2pa.C2paSignerInfo(signer.algorithm, chain, signer.key, signer.time_authority)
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
        raise InputError(_why_not_signed(error, signer.time_authority)) from error


@dataclass(frozen=True)
class Stamp:
    """The time stamp on a seal.

    Attributes:
        time: The time that it states, or None if it is damaged, forged or made for another seal.
        is_trusted: Whether a given root vouches for the authority that made it.
    """

    time: datetime | None
    is_trusted: bool


@dataclass(frozen=True)
class Seal:
    """What a file's active manifest says.

    Attributes:
        is_trusted: Whether the seal is valid, and a root for signers vouches for its signer.
        failures: C2PA's codes for all that is wrong with it.
        signer: The names on the signer's certificate.
        serial_number: That certificate's serial number, in decimal.
        facts: The data of our assertion, or None if it has none.
        claim_version: The version of C2PA's claim. `seal` writes version 2.
        stamp: Its time stamp, if it has one.
    """

    is_trusted: bool
    failures: list[str]
    signer: str
    serial_number: str
    facts: Any
    claim_version: int
    stamp: Stamp | None

    @property
    def identity(self) -> tuple[object, ...]:
        """What the seal says, apart from how far it is believed. Seals that agree in this are interchangeable."""
        return self.signer, self.serial_number, self.facts, self.stamp.time if self.stamp else None

    @property
    def trusted_time(self) -> datetime | None:
        """The time at which a trusted authority saw the seal."""
        return self.stamp.time if self.stamp and self.stamp.is_trusted else None


def _stamp_of(signature: dict[str, Any], codes: dict[str, list[str]]) -> Stamp | None:
    time = datetime.fromisoformat(signature["time"]) if signature.get("time") else None
    has_doubts = any(code.startswith("timeStamp.") for code in codes["informational"] + codes["failure"])
    if time is None:
        return Stamp(None, is_trusted=False) if has_doubts else None
    return Stamp(time, is_trusted="timeStamp.trusted" in codes["success"] and not has_doubts)


def _read_once(
    file: BinaryIO, format: str, sidecar: bytes | None, anchors: str, *, believes_any_stamp: bool = False
) -> Seal:
    """Have the library check a seal. It lets the `anchors` vouch for signers and time authorities alike."""
    file.seek(0)
    with (
        _context(anchors, believes_any_stamp=believes_any_stamp) as context,
        c2pa.Reader(format, file, sidecar, context) as reader,
    ):
        store = json.loads(reader.json())
        state = reader.get_validation_state()
        results = (reader.get_validation_results() or {}).get("activeManifest", {})
    codes = {
        kind: [entry["code"] for entry in results.get(kind, [])]
        for kind in ("success", "informational", "failure")
    }
    manifest = store["manifests"].get(store.get("active_manifest"), {})
    signature = manifest.get("signature_info", {})
    assertions = manifest.get("assertions", [])
    return Seal(
        is_trusted=state == "Trusted" and not codes["failure"],
        failures=codes["failure"],
        signer=", ".join(filter(None, (signature.get("common_name"), signature.get("issuer")))),
        serial_number=signature.get("cert_serial_number", ""),
        facts=next((entry["data"] for entry in assertions if entry["label"] == LABEL), None),
        claim_version=manifest.get("claim_version", 1),
        stamp=_stamp_of(signature, codes),
    )


def _read_with_roots_apart(file: BinaryIO, format: str, sidecar: bytes | None, roots: Roots) -> Seal:
    """Check a seal in such a way that a root for time cannot vouch for its signer.

    The library accepts a signer under any root that it is given, even one that is declared to be for time
    authorities. So the seal must pass twice. The first reading has all roots, and settles whether the time stamp
    counts. The second reading never sees the roots for time, and settles whether the signer is trusted.
    """
    first = _read_once(file, format, sidecar, roots.for_signers + roots.for_time)
    if not roots.for_time:
        return first
    second = _read_once(
        file, format, sidecar, roots.for_signers, believes_any_stamp=first.trusted_time is not None
    )
    # A file that changes between the readings must not join one seal's stamp to another seal's signer.
    is_same = first.identity == second.identity
    return replace(
        first,
        is_trusted=first.is_trusted and second.is_trusted and is_same,
        failures=sorted({*first.failures, *second.failures}),
    )


def read(file: BinaryIO, format: str, roots: Roots, sidecar: bytes | None = None) -> Seal | str:
    """Return the seal inside a file or in the given `sidecar`, or say in words why there is none."""
    try:
        return _read_with_roots_apart(file, format, sidecar, roots)
    except c2pa.C2paError as error:
        if isinstance(error, c2pa.C2paError.ManifestNotFound):
            return "it has no seal"
        if "remote" in str(error).lower():
            return "it has no seal of its own, and the one that it points to is not fetched"
        return f"its seal cannot be read ({error})"
