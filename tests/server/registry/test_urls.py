import pytest
from psycopg.conninfo import conninfo_to_dict

from bitrill_server._registry.database import Database


def places(parameters):
    hosts, ports = parameters["host"].split(","), str(parameters.get("port") or "").split(",")
    ports *= len(hosts) // len(ports)  # one port is every host's
    others = [parameters.get(key) for key in ("user", "password", "dbname", "application_name")]
    return list(zip(hosts, ports, strict=True)), others


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://u:p%40,x@[::1]:1,b/db?",
        "postgresql:///db?host=a,b&port=1,2&",
        "postgresql:///db?host=a,b&port=5433&",
        "postgresql://a,b/db?port=5433&",
        "postgresql://a:1,b:2/db?user=me@tenant&",
        "postgresql://u@a:1/db?password=x@y&",
        "postgresql://u:p%2F@%2Frun%2Fpostgresql/db?",
    ],
)
def test_a_url_means_what_it_does_to_libpq(url):
    url += "application_name=ours"
    engine = Database(url)._backend.engine
    _, parameters = engine.dialect.create_connect_args(engine.url)
    assert places(parameters) == places(conninfo_to_dict(url))
