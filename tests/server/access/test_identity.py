"""Who counts as one caller on a server without tokens."""

import trustme

from tests.server.certificates import tls_files, trusting
from tests.server.wire import Wire, refused
from tests.servers import Server

ONE_STREAM_EACH = {"max_streams": 4, "max_caller_share": 0.25}


def past_the_share():
    return refused("RESOURCE_EXHAUSTED", "BUSY", "--max-caller-share")


def test_connections_from_one_address_are_one_caller(tmp_path):
    with Server(tmp_path, **ONE_STREAM_EACH) as server, Wire(server) as one, Wire(server) as two:
        one.start_compress()
        with past_the_share():
            two.start_compress()


def test_certificates_are_one_caller_if_they_have_the_same_names(tmp_path):
    ca = trustme.CA()
    files = {**tls_files(ca), "client_ca": ca.cert_pem.bytes()}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    settings = {f"tls_{name}": tmp_path / name for name in files}
    with (
        Server(tmp_path, **settings, **ONE_STREAM_EACH) as server,
        Wire(server, credentials=trusting(ca, ca)) as first,
        Wire(server, credentials=trusting(ca, ca)) as renewed,
        Wire(server, credentials=trusting(ca, ca, "other.example")) as other,
    ):
        first.start_compress()
        other.start_compress()
        with past_the_share():
            renewed.start_compress()
