"""Makes test certificates with any dates and extensions, and runs a time-stamp authority on loopback."""

import contextlib
import json
import shutil
import subprocess
import threading
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import c2pa
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from tests.helpers import skips

EMAIL, TIME = ExtendedKeyUsageOID.EMAIL_PROTECTION, ExtendedKeyUsageOID.TIME_STAMPING
PEM = serialization.Encoding.PEM
_USAGES = """digital_signature content_commitment key_encipherment data_encipherment key_agreement key_cert_sign
    crl_sign encipher_only decipher_only""".split()


def in_days(days):
    """Return the time this many days from now."""
    return datetime.now(UTC) + timedelta(days=days)


def usage(*names):
    """Return a key-usage extension that allows only the named uses."""
    return x509.KeyUsage(**{name: name in names for name in _USAGES})


@dataclass
class Party:
    """Holds a certificate and its private key."""

    certificate: x509.Certificate
    key: Any

    def key_as_pem(self):
        """Return the private key as unencrypted PEM."""
        return self.key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())

    def write_key(self, path):
        """Write the private key to `path` as PEM, and return the path."""
        Path(path).write_bytes(self.key_as_pem())
        return path


def write(path, *parties):
    """Write the parties' certificates into one PEM file."""
    Path(path).write_bytes(b"".join(party.certificate.public_bytes(PEM) for party in parties))
    return path


def issue(name, issuer=None, *, purpose=None, start=None, end=None, key=None, digest=None, **changes):
    """Make a certificate and its key, and return them as a `Party`.

    The certificate is a good one by default. Each keyword in `changes` replaces an extension, or leaves it
    out if the value is None. Without a `purpose`, the certificate may issue others. Without an `issuer`, it
    is a root.
    """
    key = key or ec.generate_private_key(ec.SECP256R1())
    names = (NameOID.ORGANIZATION_NAME, "Example"), (NameOID.COMMON_NAME, name)
    subject = x509.Name([x509.NameAttribute(oid, value) for oid, value in names])
    signing_key = issuer.key if issuer else key
    extensions = {
        "constraints": x509.BasicConstraints(ca=purpose is None, path_length=None),
        "key_usage": usage("digital_signature" if purpose else "key_cert_sign"),
        "purposes": x509.ExtendedKeyUsage([purpose]) if purpose else None,
        "own_id": x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        "issuer_id": x509.AuthorityKeyIdentifier.from_issuer_public_key(signing_key.public_key()),
    } | changes
    builder = x509.CertificateBuilder(
        issuer_name=issuer.certificate.subject if issuer else subject,
        subject_name=subject,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=start or in_days(-100),
        not_valid_after=end or in_days(1000),
    )
    for label, extension in extensions.items():
        if extension is not None:
            builder = builder.add_extension(extension, critical=not label.endswith("_id"))
    if digest is None and not isinstance(signing_key, ed25519.Ed25519PrivateKey):
        digest = hashes.SHA256()
    return Party(builder.sign(signing_key, digest), key)


_SETTINGS = """
[tsa]
default_tsa = test
[test]
serial = serial
signer_digest = sha256
default_policy = 1.2.3.4
digests = sha256
ess_cert_id_alg = sha256
"""


def openssl(folder, command, given=b""):
    """Run an `openssl` command in `folder`, with `given` as its input, and return its output."""
    return subprocess.run(
        ["openssl", *command.split()], cwd=folder, input=given, capture_output=True, check=True, timeout=60
    ).stdout


def stamper(folder, authority, *issuers):
    """Return a function that answers an RFC 3161 request, by `openssl ts`."""
    if not shutil.which("openssl"):
        skips.for_want_of("openssl")
    folder.mkdir()
    (folder / "tsa.cnf").write_text(_SETTINGS)
    write(folder / "tsa.pem", authority)
    write(folder / "chain.pem", authority, *issuers)
    authority.write_key(folder / "key.pem")

    def answer(request):
        (folder / "request").write_bytes(request)
        return openssl(
            folder,
            "ts -reply -config tsa.cnf -queryfile request -signer tsa.pem -inkey key.pem -chain chain.pem",
        )

    return answer


@contextlib.contextmanager
def serving(answer, status=200):
    """Answer POST requests on the loopback address. Yields the URL, and the list of the requests that came."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_POST(self):
            requests.append(self.rfile.read(int(self.headers["Content-Length"])))
            reply = answer(requests[-1])
            self.send_response(status)
            self.send_header("Content-Type", "application/timestamp-reply")
            self.send_header("Content-Length", str(len(reply)))
            self.end_headers()
            self.wfile.write(reply)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=[0.01], daemon=True)
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", requests
        finally:
            server.shutdown()
            thread.join()


def seal_unchecked(source, target, chain, url=None, claim_version=2):
    """Seal a picture of 192 blocks with the C2PA library alone, which accepts chains that `seal` refuses."""
    facts = {"stream_id": "0" * 16, "first_frame": 0, "last_frame": 0, "frames": 1, "blocks": 192, "depth": 8}
    assertion = {"label": "org.hntt-hw.verification", "data": facts | {"mark_verified": True}}
    certificates = b"".join(party.certificate.public_bytes(PEM) for party in chain)
    info = c2pa.C2paSignerInfo("es256", certificates, chain[0].key_as_pem(), url)
    with (
        c2pa.Signer.from_info(info) as signer,
        c2pa.Builder({"claim_version": claim_version, "assertions": [assertion]}) as builder,
    ):
        if claim_version > 1:
            builder.set_intent(c2pa.C2paBuilderIntent.EDIT)
        builder.sign_file(source, target, signer)
    return target


def signing_flags(folder, signer, *chain):
    """Write a key and a file of certificates, and return the flags of `seal` that name them."""
    return [
        *("--certificate", write(Path(folder, "chain.pem"), *(chain or [signer]))),
        *("--signing-key", signer.write_key(Path(folder, "signer-key.pem"))),
    ]


def verify_seal(cli, name, roots, time_roots=()):
    """Run `verify --trust`, and return the JSON's fields with the exit status."""
    flags = ["--trust", write("roots.pem", *roots)]
    if time_roots:
        flags += ["--trust-time", write("time-roots.pem", *time_roots)]
    result = cli("verify", name, *flags, "--json")
    return SimpleNamespace(status=result.status, **json.loads(result.out))
