"""Tokens and certificates that change under a running server."""

import os
import signal
import threading
from itertools import count

import pytest
import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519

import bitrill
from bitrill_daemon.errors import StartError
from bitrill_server._access.rotation import Rotation
from bitrill_server._settings.settings import load_settings
from tests.server.certificates import in_days, tls_files, trusting
from tests.server.wire import Wire, output_of, refused
from tests.servers import Server, wait_for

KEPT, REMOVED, NARROWED, ADDED = (f"{name}-0123456789abcdef" for name in "abcd")
DAY = 86400


class Volume:
    """A secret as the kubelet mounts it: links through `..data`, itself a link that is swapped."""

    def __init__(self, folder, **files):
        self._folder, self._numbers = folder, count()
        self.swap(**files)
        for name in files:
            (folder / name).symlink_to(f"..data/{name}")

    def swap(self, **files):
        version = self._folder / f"..{next(self._numbers)}"
        version.mkdir()
        for name, content in files.items():
            (version / name).write_bytes(content)
            os.utime(version / name, (0, 0))
        (self._folder / "..new").symlink_to(version.name)
        (self._folder / "..new").replace(self._folder / "..data")


def test_streams_end_only_if_their_token_lost_what_they_use(tmp_path):
    file = tmp_path / "tokens"
    file.write_text(f"{KEPT}\n{REMOVED}\n{NARROWED} code read\n")
    with (
        Server(tmp_path, auth_file=file) as server,
        Wire(server, KEPT) as kept,
        Wire(server, REMOVED) as removed,
        Wire(server, NARROWED) as narrowed,
        Wire(server, ADDED) as added,
    ):
        kept.train("sampled", [b"a sample"])
        going_on = [kept.start_compress("lzw", "sampled"), narrowed.start_compress()]
        revoked, reading = removed.start_compress(), narrowed.start_compress("lzw", "sampled")
        file.write_text(f"{KEPT}\n{NARROWED} code\n{ADDED} code\n")
        with refused("UNAUTHENTICATED", "UNAUTHENTICATED", "was removed"):
            revoked.receive()
        with refused("PERMISSION_DENIED", "PERMISSION_DENIED", "'read'"):
            reading.receive()
        with refused("UNAUTHENTICATED"):
            removed.capabilities()
        assert added.capabilities()
        for stream in going_on:
            assert kept.expand(output_of(stream.send(data={"chunks": [b"on"]}).finish())) == b"on"


def test_a_broken_token_file_leaves_the_old_tokens(tmp_path):
    file = tmp_path / "tokens"
    file.write_text(f"{KEPT} code\n")
    with Server(tmp_path, auth_file=file) as server, Wire(server, KEPT) as wire:
        stream = wire.start_compress()

        def expect_failure(change, cause):
            change()
            server.process.send_signal(signal.SIGHUP)
            wait_for(lambda: any(cause in each["cause"] for each in server.events("reload-failed")))

        expect_failure(lambda: file.write_text(KEPT), "half written")
        expect_failure(lambda: file.write_text(""), "holds no token")
        expect_failure(lambda: file.write_text(f"{ADDED}\n{'-' * 40}\n"), "line 2")
        expect_failure(file.unlink, "No such file")
        assert server.metric("bitrill_reload_failures_total", files="tokens") >= 4
        assert server.metric("bitrill_reload_ok", files="tokens") == 0
        with refused("PERMISSION_DENIED"):
            wire.page()

        file.write_text(f"{KEPT} code read\n")
        wait_for(lambda: server.events("reloaded"))
        assert server.metric("bitrill_reload_ok", files="tokens") == 1
        assert not wire.page().codebooks
        assert bitrill.decompress(output_of(stream.send(data={"chunks": [b"x"]}).finish())) == b"x"
        assert "0123456789abcdef" not in server.log()


def test_sighup_harms_no_server(tmp_path):
    """This one has no files to read again: its tokens come through a pipe."""
    os.mkfifo(pipe := tmp_path / "tokens")
    threading.Thread(target=pipe.write_text, args=[KEPT], daemon=True).start()
    with Server(tmp_path, auth_file=pipe) as server, Wire(server, KEPT) as wire:
        server.process.send_signal(signal.SIGHUP)
        assert wire.capabilities()
        assert server.stop() == 0
        assert not server.events("reload-failed")


def test_certificates_follow_a_swapped_volume(tmp_path):
    old, new = trustme.CA(), trustme.CA()
    first, second = tls_files(old, days=3), tls_files(new, days=90)
    volume = Volume(tmp_path, **first, ca=old.cert_pem.bytes())
    files = {"tls_cert": tmp_path / "cert", "tls_key": tmp_path / "key"}
    with (
        Server(tmp_path, **files, tls_client_ca=tmp_path / "ca") as server,
        Wire(server, credentials=trusting(old, old)) as early,
    ):

        def days_left():
            return round(server.metric("bitrill_certificate_seconds_left", file="tls-cert") / DAY)

        def connect(*authorities):
            with Wire(server, credentials=trusting(*authorities)) as wire:
                assert wire.capabilities()

        stream = early.start_compress()
        (warning,) = wait_for(lambda: server.events("certificate-ending"))
        assert (warning["file"], warning["days_left"], days_left()) == ("tls-cert", 3, 3)

        volume.swap(cert=second["cert"], key=first["key"], ca=new.cert_pem.bytes())
        (failure,) = wait_for(lambda: server.events("reload-failed"))
        assert "does not match" in failure["cause"]
        assert server.metric("bitrill_reload_ok", files="tls") == 0
        connect(old, old)

        volume.swap(**second, ca=new.cert_pem.bytes())
        wait_for(lambda: server.events("reloaded"))
        connect(new, new)
        for outdated in ((old, new), (new, old), (new,)):
            with refused("UNAVAILABLE"):
                connect(*outdated)
        assert (days_left(), len(server.events("certificate-ending"))) == (90, 1)
        assert bitrill.decompress(output_of(stream.send(data={"chunks": [b"x"]}).finish())) == b"x"


def load(folder, **files):
    for name, content in files.items():
        (folder / name).write_bytes(content)
    flags = {f"tls-{name.replace('_', '-')}": str(folder / name) for name in files}
    return Rotation(load_settings(flags, {}))


def dated(ca, start, end):
    leaf = ca.issue_cert("127.0.0.1", not_before=in_days(start), not_after=in_days(end))
    return leaf.cert_chain_pems[0].bytes(), leaf.private_key_pem.bytes()


def test_a_certificate_out_of_its_time_is_refused(tmp_path):
    ca = trustme.CA()
    sound, (expired, expired_key), (early, early_key) = (
        tls_files(ca),
        dated(ca, -9, -1),
        dated(ca, 1, 9),
    )
    for files, cause in [
        ({"cert": expired, "key": expired_key}, r"the certificate \S+ expired on 2"),
        ({"cert": early, "key": early_key}, "is not valid until 2"),
        (sound | {"cert": sound["cert"] + expired}, r"certificate 2 in \S+ expired"),
        (sound | {"client_ca": expired}, r"the client CA file \S+ expired"),
    ]:
        with pytest.raises(StartError, match=cause):
            load(tmp_path, **files)
    assert load(tmp_path, **sound, client_ca=expired + ca.cert_pem.bytes()).credentials


def test_a_chain_that_is_cut_short_is_refused(tmp_path):
    ca = trustme.CA()
    sound, issuer = tls_files(ca), ca.cert_pem.bytes()
    for size in (1, 8, 28, 200, len(issuer) - 20, len(issuer) - 2):
        with pytest.raises(StartError, match="cut short"):
            load(tmp_path, cert=sound["cert"] + issuer[:size], key=sound["key"])


@pytest.mark.parametrize(
    "key", [ed25519.Ed25519PrivateKey.generate(), ec.generate_private_key(ec.SECP521R1())]
)
def test_a_key_that_grpc_cannot_serve_is_refused(tmp_path, key):
    name, pem = x509.Name.from_rfc4514_string("CN=server"), serialization.Encoding.PEM
    unsigned = (
        x509.CertificateBuilder(name, name, key.public_key(), serial_number=1)
        .not_valid_before(in_days(-1))
        .not_valid_after(in_days(9))
    )
    cert = unsigned.sign(ec.generate_private_key(ec.SECP256R1()), hashes.SHA256())
    plain = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    with pytest.raises(StartError, match="RSA, P-256 or P-384"):
        load(tmp_path, cert=cert.public_bytes(pem), key=plain)
