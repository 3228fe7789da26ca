import pytest
import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict

from bitrill_server._registry.database import Database
from bitrill_server._registry.postgres import _DEFAULTS


def parameters_of(url):
    """What the driver is given, apart from the server's own defaults."""
    engine, given = Database(url)._backend.engine, {}

    @sa.event.listens_for(engine, "do_connect")
    def record(_dialect, _record, arguments, keywords):
        assert not any(arguments)
        given.update(keywords)
        raise InterruptedError

    with pytest.raises(InterruptedError):
        engine.connect()
    ours = {*_DEFAULTS, "target_session_attrs", "context"}
    return {name: value for name, value in given.items() if name not in ours}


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
        "postgresql://u@%2Frun%2Fpostgresql/db?password=a+b&",
        "postgresql://u:a+b%2B@a/my%20db?options=-c%20search_path%3Dx&",
        "postgresql://a:1/my@db?",
        "postgres://a/db?host=b&host=c&dbname=other&ssl=true&",
        "postgresql://?service=registry&",
    ],
)
def test_a_url_means_what_it_does_to_libpq(url):
    url += "application_name=ours"
    assert parameters_of(url) == conninfo_to_dict(url)


@pytest.mark.parametrize(
    ("url", "meaning"),
    [
        ("postgresql+psycopg2://u@a/db", "user=u host=a dbname=db"),
        ("PostgreSQL://u@a/db", "user=u host=a dbname=db"),
        ("postgresql://u:p/w@a:1/db", "user=u password=p/w host=a port=1 dbname=db"),
        ("postgresql://u:100%@a/db", "user=u password=100% host=a dbname=db"),
        ("postgresql://a/db?options=-csearch_path=x", "host=a dbname=db options=-csearch_path=x"),
        ("postgresql:///db?host=a:1&host=b:2", "host=a,b port=1,2 dbname=db"),
    ],
)
def test_a_url_that_only_earlier_releases_could_parse_still_works(url, meaning):
    assert parameters_of(url) == conninfo_to_dict(meaning)


def test_a_password_that_libpq_misreads_stays_out_of_the_name():
    assert Database("postgresql://u:123/hunter2@a/db").name == "postgresql://u"
