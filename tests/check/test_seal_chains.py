"""`seal` signs only with certificates that can verify, and `verify --trust` names the one that cannot."""

import itertools
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from cryptography.x509.oid import ExtendedKeyUsageOID

from hntt_hw.check.seal.carried import find_chain
from tests.helpers.authorities import (
    EMAIL,
    TIME,
    in_days,
    issue,
    seal_unchecked,
    signing_flags,
    usage,
    verify_seal,
    write,
)

ROOT = issue("Root")
UPPER = issue("Upper", ROOT)
LOWER = issue("Lower", UPPER)
SIGNER = issue("Signer", LOWER, purpose=EMAIL)
PAST, FUTURE = in_days(-3), in_days(3)

ISSUER_FAULTS = {
    f"expired on {PAST:%Y-%m-%d}": {"end": PAST},
    f"is not valid until {FUTURE:%Y-%m-%d}": {"start": FUTURE},
    "lacks the basic constraints": {"constraints": None},
    "CA:FALSE": {"constraints": x509.BasicConstraints(ca=False, path_length=None)},
    "path length": {"constraints": x509.BasicConstraints(ca=True, path_length=0)},
    "keyCertSign": {"key_usage": usage("digital_signature")},
    "kind of key": {"key": ec.generate_private_key(ec.SECP224R1())},
}
SIGNER_FAULTS = {
    f"expired on {PAST:%Y-%m-%d}": {"end": PAST},
    f"is not valid until {FUTURE:%Y-%m-%d}": {"start": FUTURE},
    "lacks the authority key identifier": {"issuer_id": None},
    "lacks the key usage": {"key_usage": None},
    "does not allow digitalSignature": {"key_usage": usage("key_encipherment")},
    "keyCertSign": {"key_usage": usage("digital_signature", "key_cert_sign")},
    "lacks the extended key usage": {"purposes": None},
    "does not allow emailProtection": {"purposes": x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])},
    "timeStamping": {"purposes": x509.ExtendedKeyUsage([TIME])},
    "CA:TRUE": {"constraints": x509.BasicConstraints(ca=True, path_length=None)},
    "critical extension 1.2.3": {"odd": x509.UnrecognizedExtension(x509.ObjectIdentifier("1.2.3"), b"\5\0")},
    "signed by a method": {"digest": hashes.SHA224()},
    "RSA key of 1024 bits": {"key": rsa.generate_private_key(65537, 1024)},
    "kind of key": {"key": ec.generate_private_key(ec.SECP224R1())},
}


@pytest.fixture
def seal_with(cli, mark, photo, key_file):
    mark(photo, "marked.png")

    def run(signer, *chain):
        flags = signing_flags(".", signer, *chain)
        return cli("seal", "marked.png", "sealed.png", "--key", key_file, "--force", *flags)

    return run


def assert_refused(result, *words):
    assert (result.status, Path("sealed.png").exists()) == (2, False)
    assert [word for word in words if word not in result.err] == [], result.err


def test_a_chain_in_any_order_verifies(seal_with, cli):
    for chain in [*itertools.permutations([SIGNER, LOWER, UPPER]), (ROOT, UPPER, SIGNER, UPPER, LOWER)]:
        assert seal_with(SIGNER, *chain).status == 0
        assert verify_seal(cli, "sealed.png", [ROOT]).authentic


@pytest.mark.parametrize("words", ISSUER_FAULTS)
def test_a_bad_intermediate_is_named_by_seal_and_by_verify(seal_with, cli, words):
    upper = issue("Upper", ROOT, **ISSUER_FAULTS[words])
    lower = issue("Lower", upper)
    chain = issue("Signer", lower, purpose=EMAIL), lower, upper
    assert_refused(seal_with(chain[0], *chain), "certificate 'Upper'", words)

    found = verify_seal(cli, seal_unchecked("marked.png", "old.png", chain), [ROOT])
    assert (found.status, found.seal) == (1, None)
    assert "certificate 'Upper'" in found.message
    assert words in found.message
    assert "no given root" not in found.message


@pytest.mark.parametrize("words", SIGNER_FAULTS)
def test_a_bad_signer_is_named(seal_with, words):
    signer = issue("Signer", ROOT, purpose=EMAIL, **SIGNER_FAULTS[words])
    assert_refused(seal_with(signer), "certificate 'Signer'", words)


def test_a_hash_that_is_too_short_for_the_issuers_key_is_named(seal_with):
    signer = issue("Signer", issue("Root", key=ec.generate_private_key(ec.SECP521R1())), purpose=EMAIL)
    assert_refused(seal_with(signer), "certificate 'Signer'", "P-521 key with SHA-256")


def test_a_chain_with_a_gap_is_refused(seal_with):
    for rest in [UPPER], [ROOT], [UPPER, ROOT]:
        assert_refused(seal_with(SIGNER, SIGNER, *rest), "issued by 'Lower', whose certificate is missing")
    assert_refused(seal_with(SIGNER, SIGNER, issue("Lower", UPPER), UPPER), "'Lower'", "another key")


def test_a_root_that_the_library_cannot_use_is_found_before_anything_is_written(seal_with):
    root = issue("Root", key=ec.generate_private_key(ec.SECP224R1()))
    signer = issue("Signer", root, purpose=EMAIL)
    assert_refused(seal_with(signer, signer, root), "a method that C2PA rejects")


def test_old_versions_of_a_certificate_are_passed_over(seal_with, cli):
    old_signer = issue("Signer", LOWER, purpose=EMAIL, key=SIGNER.key, end=PAST)
    old_lower = issue("Lower", UPPER, key=LOWER.key, end=PAST)
    old_cross_signature = issue("Root", issue("Older root"), key=ROOT.key, end=PAST)
    chain = old_signer, old_lower, old_cross_signature, SIGNER, LOWER, UPPER, ROOT
    assert seal_with(SIGNER, *chain).status == 0
    assert verify_seal(cli, "sealed.png", [ROOT]).authentic


@pytest.mark.parametrize(
    "make_key",
    [
        lambda: rsa.generate_private_key(65537, 2048),
        lambda: ec.generate_private_key(ec.SECP384R1()),
        lambda: ec.generate_private_key(ec.SECP521R1()),
        ed25519.Ed25519PrivateKey.generate,
    ],
    ids=["RSA", "P-384", "P-521", "Ed25519"],
)
def test_each_kind_of_key(seal_with, cli, make_key):
    issuer = issue("Issuer", ROOT, key=make_key())
    digest = None if isinstance(issuer.key, ed25519.Ed25519PrivateKey) else hashes.SHA384()
    signer = issue("Signer", issuer, purpose=EMAIL, key=make_key(), digest=digest)
    assert seal_with(signer, signer, issuer).status == 0
    assert verify_seal(cli, "sealed.png", [ROOT]).authentic


def test_seal_prints_the_day_on_which_the_first_certificate_expires(seal_with, tool):
    issuer = issue("Short-lived", ROOT, end=FUTURE)
    signer = issue("Signer", issuer, purpose=EMAIL)
    printed = seal_with(signer, signer, issuer).out
    end = tool(
        "openssl", "x509", "-in", write("issuer.pem", issuer), *"-noout -enddate -dateopt iso_8601".split()
    )
    day, time = end.removeprefix("notAfter=").removesuffix("Z\n").split()
    assert f"stop verifying on {day} at {time} UTC, when the certificate 'Short-lived' expires" in printed


def test_verify_tells_a_wrong_order_and_a_stranger_from_each_other(cli, photo):
    seal_unchecked(photo, "disordered.png", [SIGNER, UPPER, LOWER])
    assert "'Signer' was not issued by the next one" in verify_seal(cli, "disordered.png", [ROOT]).message
    seal_unchecked(photo, "good.png", [SIGNER, LOWER, UPPER])
    assert "no given root vouches" in verify_seal(cli, "good.png", [issue("Root")]).message


def test_the_chain_of_the_right_signer_is_found_and_damage_is_no_error(cli, photo):
    seal_unchecked(photo, "once.png", [SIGNER, LOWER, UPPER])
    second = issue("Second", ROOT, purpose=EMAIL)
    data = Path(seal_unchecked("once.png", "twice.png", [second])).read_bytes()
    for parties in [SIGNER, LOWER, UPPER], [second]:
        serial_number = str(parties[0].certificate.serial_number)
        assert find_chain(data, serial_number).links == tuple(party.certificate for party in parties)
    start = data.rindex(b"c2pa.signature\0")
    assert [find_chain(data[: start + length], serial_number) for length in range(0, 300, 7)] == [None] * 43


def test_a_root_with_the_serial_number_0_as_in_public_bundles(cli, photo, tool):
    request = "req -x509 -newkey ed25519 -noenc -keyout key.pem -out zero.pem -subj /CN=Zero -set_serial 0"
    tool("openssl", *request.split())
    seal_unchecked(photo, "sealed.png", [SIGNER, LOWER, UPPER])
    result = cli("verify", "sealed.png", "--trust", write("root.pem", ROOT), "--trust-time", "zero.pem")
    assert (result.status, result.err) == (0, "")
