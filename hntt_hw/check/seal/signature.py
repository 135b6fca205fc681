"""Says in words what is wrong with a seal's signature, its certificates or its time stamp."""

import mmap
import re
from datetime import UTC, datetime

from .carried import find_chain
from .certificates import in_utc, parse_pem
from .chain import Chain
from .credentials import Roots, Seal

_UNTRUSTED = "signingCredential.untrusted"
#: The beginnings of those C2PA codes for which a look at the certificates may find the cause.
_ABOUT_CERTIFICATES = ("signingCredential.", "claimSignature.outsideValidity")


def printable(text: str) -> str:
    """Make text from a file safe to print."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", text[:200])


def sentence_about_stamp(seal: Seal) -> str:
    """Return a sentence about the time stamp, to append to a message. It is empty if the seal has no time stamp."""
    if seal.stamp is None:
        return ""
    if seal.trusted_time:
        return f". A trusted time authority stamped the seal on {in_utc(seal.trusted_time)}"
    if seal.stamp.time is None:
        return ". Its time stamp does not count, because the stamp is damaged or was not made for this seal"
    return (
        ". Its time stamp does not count, because no given root vouches for the time authority; "
        "--trust-time takes that authority's root"
    )


def _leads_to(chain: Chain, roots: str) -> bool:
    return bool(roots and chain.vouchers_among(parse_pem(roots.encode())))


def _about_certificates(seal: Seal, chain: Chain | None, roots: Roots) -> str:
    """Name the cause for which the library has rejected the signer."""
    unknown = f"its signer is not trusted: no given root vouches for the name {printable(seal.signer)!r}"
    if chain and not _leads_to(chain, roots.for_signers) and _leads_to(chain, roots.for_time):
        return f"{unknown}. Its root is in --trust-time, which vouches only for time authorities"
    if chain and (fault := chain.fault_at(seal.trusted_time or datetime.now(UTC))):
        words = f"its seal is not valid: {fault}{sentence_about_stamp(seal)}"
        is_stranger = roots.for_signers and not _leads_to(chain, roots.for_signers)
        return f"{words}. Besides, {unknown}" if is_stranger else words
    if failures := sorted(set(seal.failures) - {_UNTRUSTED}):
        return f"its seal is not valid ({', '.join(failures)}){sentence_about_stamp(seal)}"
    if chain and _leads_to(chain, roots.for_signers):
        return (
            "its seal is not valid: a given root issued its certificates, but by a method that C2PA rejects"
        )
    return unknown


def fault_of_signature(seal: Seal, holder: bytes | mmap.mmap, roots: Roots) -> str:
    """Say what is wrong with a seal's signature, or return an empty string.

    Args:
        seal: What the C2PA library has found.
        holder: The bytes that contain the seal: the sealed file itself, or the .c2pa file beside it.
        roots: The trusted root certificates against which the seal was checked.
    """
    if any(code.startswith("assertion.") and "Hash" in code for code in seal.failures):
        return "it has changed since it was sealed"
    if others := sorted({code for code in seal.failures if not code.startswith(_ABOUT_CERTIFICATES)}):
        return f"its seal is not valid ({', '.join(others)})"
    if seal.is_trusted:
        return ""
    return _about_certificates(seal, find_chain(holder, seal.serial_number), roots)


def is_valid_apart_from_trust(seal: Seal) -> bool:
    """Return whether the only thing against a seal is that no root vouches for its signer."""
    return set(seal.failures) <= {_UNTRUSTED}
