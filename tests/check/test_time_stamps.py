"""`seal --time-stamp` and `verify --trust-time`, with `openssl ts` on the loopback address as the authority."""

import os
import socket
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from PIL import Image

import hntt_hw
from hntt_hw.cli import main
from hntt_hw.media.sample import photograph
from tests.helpers.authorities import (
    EMAIL,
    TIME,
    in_days,
    issue,
    openssl,
    seal_unchecked,
    serving,
    signing_flags,
    stamper,
    verify_seal,
    write,
)
from tests.helpers.streams import KEY

OUR_ROOT, PUBLIC_ROOT = issue("Our root"), issue("Public root")
SIGNER = issue("Signer", OUR_ROOT, purpose=EMAIL)
AUTHORITY = issue("Authority", PUBLIC_ROOT, purpose=TIME)
#: One of the many email certificates that share a root with a public authority.
CUSTOMER = issue("Customer", PUBLIC_ROOT, purpose=EMAIL)


@pytest.fixture(scope="module")
def expired(tmp_path_factory):
    """Files that were sealed in several ways, under certificates that have expired since."""
    folder = tmp_path_factory.mktemp("expired")
    (folder / "camera.key").write_text(KEY.hex())
    Image.fromarray(hntt_hw.embed_keyed(photograph()[:48, :64], KEY)).save(marked := folder / "marked.png")
    rsa_key = rsa.generate_private_key(65537, 2048)

    def seal(name, signer, *flags, chain=()):
        flags = [*signing_flags(folder, signer, *chain), "--key", folder / "camera.key", *flags]
        assert main([str(word) for word in ("seal", marked, folder / name, *flags)]) == 0

    seal("warm-up.png", SIGNER)  # the first run loads libraries, which must not use up the certificates' time
    start, end = datetime.now(UTC).replace(microsecond=0), datetime.now(UTC) + timedelta(seconds=6)
    signer = issue("Signer", OUR_ROOT, purpose=EMAIL, end=end)
    issuer, time_issuer = issue("Issuer", OUR_ROOT, end=end), issue("Time issuer", PUBLIC_ROOT, end=end)
    below_issuer = issue("Signer", issuer, purpose=EMAIL)
    authority = issue("Authority", time_issuer, purpose=TIME, end=end, key=rsa_key)
    with serving(stamper(folder / "public", authority, time_issuer)) as (url, _):
        seal("stamped.png", signer, "--time-stamp", url)
        seal("sidecar.png", signer, "--time-stamp", url, "--sidecar")
        seal("intermediate.png", below_issuer, "--time-stamp", url, chain=[below_issuer, issuer])
        seal("customer.png", issue("Customer", PUBLIC_ROOT, purpose=EMAIL, end=end), "--time-stamp", url)
    seal("plain.png", signer)
    with serving(stamper(folder / "customer", issue("Authority", CUSTOMER, purpose=TIME), CUSTOMER)) as (
        url,
        _,
    ):
        seal("stamped-by-a-customer.png", signer, "--time-stamp", url)
    with serving(stamper(folder / "own", issue("Authority", issue("Public root"), purpose=TIME))) as (url, _):
        seal("stamped-by-a-namesake.png", signer, "--time-stamp", url)
        seal_unchecked(marked, folder / "version-1.png", [signer], url, claim_version=1)
    time.sleep(max(0, (end - datetime.now(UTC)).total_seconds()) + 1.1)
    return SimpleNamespace(folder=folder, start=start, end=end)


@pytest.fixture
def seal_at(cli, mark, photo, key_file):
    mark(photo, "marked.png")

    def run(url, *flags, signer=SIGNER):
        flags = [*signing_flags("certificates", signer), "--time-stamp", url, *flags]
        return cli("seal", "marked.png", "sealed.png", "--key", key_file, *flags)

    Path("certificates").mkdir()
    return run


@pytest.fixture
def answer(tmp_path):
    return stamper(tmp_path / "authority", AUTHORITY)


@pytest.mark.parametrize("name", ["stamped.png", "sidecar.png", "intermediate.png"])
def test_a_trusted_stamp_outlives_the_certificates_of_signer_and_authority(cli, expired, name):
    for roots in (
        ([OUR_ROOT], [PUBLIC_ROOT]),
        ([OUR_ROOT, PUBLIC_ROOT], []),
        ([OUR_ROOT, PUBLIC_ROOT], [SIGNER]),
    ):
        found = verify_seal(cli, expired.folder / name, *roots)
        assert (found.status, found.authentic) == (0, True), found.message
        stamped = datetime.fromisoformat(found.seal["time"])
        assert expired.start <= stamped <= expired.end
        assert f"{stamped:%Y-%m-%d at %H:%M:%S} UTC" in found.message


@pytest.mark.parametrize(
    ("name", "time_roots"),
    [
        ("plain.png", [PUBLIC_ROOT]),
        ("stamped.png", []),
        ("sidecar.png", []),
        ("intermediate.png", []),
        ("stamped.png", [issue("Public root")]),
        ("stamped-by-a-customer.png", [PUBLIC_ROOT]),
        ("stamped-by-a-namesake.png", [PUBLIC_ROOT]),
    ],
)
def test_no_other_stamp_rescues_an_expired_certificate(cli, expired, name, time_roots):
    found = verify_seal(cli, expired.folder / name, [OUR_ROOT], time_roots)
    assert (found.status, found.authentic, found.seal) == (1, False, None)
    assert f"expired on {expired.end:%Y-%m-%d at %H:%M:%S} UTC" in found.message
    assert "vouches for the name" not in found.message
    assert ("--trust-time" in found.message) == (name != "plain.png")


@pytest.mark.parametrize("time_roots", [[], [PUBLIC_ROOT]])
def test_an_old_kind_of_claim_whose_stamp_the_library_does_not_check(cli, expired, time_roots):
    found = verify_seal(cli, expired.folder / "version-1.png", [OUR_ROOT], time_roots)
    assert (found.status, "version 1" in found.message) == (1, True)


def test_a_stamp_whose_time_was_changed_does_not_count(cli, expired):
    found = verify_seal(cli, expired.folder / "sidecar.png", [OUR_ROOT], [PUBLIC_ROOT])
    stamped = datetime.fromisoformat(found.seal["time"])
    true, false = (f"{moment:%Y%m%d%H%M%SZ}".encode() for moment in (stamped, stamped - timedelta(days=1)))
    manifest = (expired.folder / "sidecar.png.c2pa").read_bytes()
    assert manifest.count(true) == 1
    Path("forged.png").write_bytes((expired.folder / "sidecar.png").read_bytes())
    Path("forged.png.c2pa").write_bytes(manifest.replace(true, false))
    found = verify_seal(cli, "forged.png", [OUR_ROOT], [PUBLIC_ROOT])
    assert (found.status, "expired on" in found.message, "stamp is damaged" in found.message) == (
        1,
        True,
        True,
    )


def test_a_root_for_time_never_makes_a_signer_trusted(cli, expired, seal_at, answer):
    with serving(answer) as (url, _):
        assert seal_at(url, signer=CUSTOMER).status == 0
        seal_unchecked("marked.png", "by-the-authority.png", [AUTHORITY], url)
    seal_unchecked("marked.png", "unstamped.png", [CUSTOMER])
    for name in "sealed.png", "unstamped.png", expired.folder / "customer.png", "by-the-authority.png":
        found = verify_seal(cli, name, [OUR_ROOT], [PUBLIC_ROOT])
        assert (found.status, found.authentic, found.seal) == (1, False, None)
        assert "its signer is not trusted" in found.message
    assert verify_seal(cli, "sealed.png", [PUBLIC_ROOT]).authentic


def test_an_expired_file_can_be_sealed_anew(cli, expired, key_file):
    flags = signing_flags(".", SIGNER)
    assert cli("seal", expired.folder / "plain.png", "again.png", "--key", key_file, *flags).status == 0
    assert verify_seal(cli, "again.png", [OUR_ROOT]).authentic


def test_one_request_is_made_and_the_time_is_the_authoritys(cli, seal_at, answer):
    replies = []
    with serving(lambda request: replies.append(answer(request)) or replies[-1]) as (url, requests):
        result = seal_at(url)
        found = verify_seal(cli, "sealed.png", [OUR_ROOT], [PUBLIC_ROOT])
        unvouched = verify_seal(cli, "sealed.png", [OUR_ROOT])
    assert (result.status, "stop verifying" in result.out, len(requests)) == (0, False, 1)
    assert len(requests[0]) < 100  # a hash and a nonce, and nothing of the picture

    Path("reply").write_bytes(replies[0])
    text = openssl(".", "ts -reply -in reply -text").decode()
    stated = datetime.strptime(text.partition("Time stamp: ")[2].splitlines()[0], "%b %d %H:%M:%S %Y GMT")
    assert found.seal["time"] == stated.replace(tzinfo=UTC).isoformat()
    assert (unvouched.status, unvouched.seal["time"], "does not count" in unvouched.message) == (
        0,
        None,
        True,
    )


def test_many_files_are_checked_under_both_kinds_of_root(cli, expired):
    names = [expired.folder / name for name in ("stamped.png", "sidecar.png", "customer.png")]
    roots = "--trust", write("ours.pem", OUR_ROOT), "--trust-time", write("public.pem", PUBLIC_ROOT)
    result = cli("verify", *names, *roots, "--report", "report.html")
    assert [": authentic" in line for line in result.out.splitlines()] == [True, True, False]
    assert "stamped the seal on" in Path("report.html").read_text()


def test_a_stamped_seal_that_is_replaced_is_kept(cli, seal_at, answer, key_file):
    with serving(answer) as (url, _):
        seal_at(url)
    assert cli("seal", "marked.png", "sealed.png", "--key", key_file, *signing_flags(".", SIGNER)).status == 0
    assert verify_seal(cli, "sealed.png.bak", [OUR_ROOT], [PUBLIC_ROOT]).seal["time"]


@pytest.mark.parametrize("flags", [[], ["--sidecar"]])
def test_an_authority_that_fails_leaves_nothing_written(seal_at, answer, tmp_path, flags):
    outdated = stamper(tmp_path / "outdated", issue("Authority", PUBLIC_ROOT, purpose=TIME, end=in_days(-1)))
    for_other_data = answer(openssl(tmp_path, "ts -query -data photo.png -sha256 -cert"))
    rejection = bytes.fromhex("30053003020102")
    before = sorted(os.listdir())
    for reply, status in (
        (answer, 500),
        (lambda _: b"<html>", 200),
        (lambda _: rejection, 200),
        (lambda _: for_other_data, 200),
        (lambda request: answer(request)[:-4] + bytes(4), 200),
        (outdated, 200),
    ):
        with serving(reply, status) as (url, _):
            result = seal_at(url, *flags)
        assert (result.status, sorted(os.listdir())) == (2, before)
        assert f"the time authority {url} gave no usable time stamp" in result.err

    with socket.socket() as reserved:  # a port of our own, on which nothing listens
        reserved.bind(("127.0.0.1", 0))
        result = seal_at(f"http://127.0.0.1:{reserved.getsockname()[1]}/", *flags)
    assert (result.status, "cannot be reached" in result.err, sorted(os.listdir())) == (2, True, before)


def test_a_stamp_that_nobody_could_trust_is_refused(seal_at, tmp_path):
    issuer = issue("Time issuer", PUBLIC_ROOT, end=in_days(-1))
    with serving(stamper(tmp_path / "lapsed", issue("Authority", issuer, purpose=TIME), issuer)) as (url, _):
        result = seal_at(url)
    assert (result.status, Path("sealed.png").exists()) == (2, False)
    assert "its certificate 'Time issuer' expired on" in result.err


def test_a_stamped_video(cli, mark, tool, key_file, answer):
    tool("ffmpeg", *"-f lavfi -i testsrc=size=64x48:d=0.2 -pix_fmt yuv420p in.y4m".split())
    mark("in.y4m", "marked.y4m")
    with serving(answer) as (url, _):
        flags = *signing_flags(".", SIGNER), "--time-stamp", url
        assert cli("seal", "marked.y4m", "sealed.mp4", "--key", key_file, *flags).status == 0
    assert verify_seal(cli, "sealed.mp4", [OUR_ROOT], [PUBLIC_ROOT]).seal["time"]


@pytest.mark.parametrize("url", ["", "authority", "file:///stamp", "http://", "http://127.0.0.1:port/"])
def test_what_is_no_url_is_refused(seal_at, url):
    result = seal_at(url)
    assert (result.status, "needs a URL" in result.err, Path("sealed.png").exists()) == (2, True, False)


def test_bad_use_of_trust_time(cli, photo, key_file):
    roots = write("roots.html", PUBLIC_ROOT)
    for flags, words in (
        (["--trust", roots, "--trust-time", key_file], "holds no certificate"),
        (["--trust", write("ours.pem", OUR_ROOT), "--trust-time", roots, "--report", roots], "also an input"),
    ):
        result = cli("verify", photo, *flags)
        assert (result.status, words in result.err) == (2, True)
