"""Real clients and servers through a tunnel, unchanged."""

import subprocess
from contextlib import ExitStack

from tests.integration.postgres import Postgres
from tests.integration.programs import free_port, program, run, serving
from tests.samples import log_lines
from tests.server.certificates import write_certificates
from tests.servers import wait_for
from tests.tunnels import End, tunnel_to

BRIDGE = """
connection to-the-hub
address 127.0.0.1:{port}
topic readings/# out 1
topic orders/# in 1
"""


def mosquitto(folder, name, port, settings=""):
    path = folder / f"{name}.conf"
    path.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n{settings}")
    return serving([program("mosquitto"), "-c", path], port, folder / f"{name}.log")


def mqtt(tool, port, *arguments, **options):
    return run(f"mosquitto_{tool}", "-h", "127.0.0.1", "-p", str(port), *arguments, **options)


def test_an_mqtt_bridge_between_two_brokers(tmp_path):
    site, hub = free_port(), free_port()
    text = b"".join(log_lines(500))
    with ExitStack() as stack:
        stack.enter_context(mosquitto(tmp_path, "hub", hub))
        entry, _ = stack.enter_context(tunnel_to(hub, tmp_path))
        stack.enter_context(mosquitto(tmp_path, "site", site, BRIDGE.format(port=entry.port)))
        # A retained message comes whenever the bridge has subscribed.
        mqtt("pub", hub, "-t", "orders/ready", "-r", "-q", "1", "-m", "yes")
        assert mqtt("sub", site, "-t", "orders/ready", "-C", "1", "-W", "60") == b"yes\n"

        for topic, source, sink in (("readings/a", site, hub), ("orders/a", hub, site)):
            session = "-t", topic, "-q", "1", "-c", "-i", "reader"
            mqtt("sub", sink, *session, "-E")  # the broker keeps what comes for this session
            mqtt("pub", source, "-t", topic, "-q", "1", "-l", input=text)
            assert mqtt("sub", sink, *session, "-C", "500", "-W", "60") == text

        plain = entry.metric("bitrill_tunnel_plain_bytes_total")
        assert plain > 2 * len(text)
        assert entry.metric("bitrill_tunnel_link_bytes_total") < plain / 2
        assert not entry.events("reset")


def test_psql_to_postgresql_over_mutual_tls(tmp_path):
    pem = write_certificates(tmp_path)
    served = {"tls_cert": pem / "server", "tls_key": pem / "server-key"}
    known = {"client_cert": pem / "client", "client_key": pem / "client-key"}
    text = b"".join(log_lines(20_000))
    with (
        Postgres() as postgres,
        End(tmp_path, "exit", postgres.port, **served, tls_client_ca=pem / "ca") as exit,
        End(tmp_path, "entry", exit.port, **known, ca_cert=pem / "ca") as entry,
    ):
        psql = "-X", "-qAt", "-h", "127.0.0.1", "-p", str(entry.port), "-U", "bitrill", "postgres"
        run("psql", *psql, "-c", "CREATE TABLE log (number serial, line text)")
        run("psql", *psql, "-c", r"\copy log (line) FROM pstdin", input=text)
        assert run("psql", *psql, "-c", "SELECT line FROM log ORDER BY number") == text
        assert entry.metric("bitrill_tunnel_saved_bytes") > 1.5 * len(text)

        # The server hangs up straight after its error, which must still arrive.
        ending = [program("psql"), *psql, "-c", "SELECT pg_terminate_backend(pg_backend_pid())"]
        assert b"administrator command" in subprocess.run(ending, capture_output=True).stderr
        wait_for(lambda: not exit.metric("bitrill_tunnel_open_connections"))
