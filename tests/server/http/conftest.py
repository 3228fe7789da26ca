import pytest

from bitrill_client import Client
from tests.server.http.web import APP, TOKENS
from tests.servers import Server


@pytest.fixture(scope="package")
def open_server(tmp_path_factory):
    """On loopback, without tokens."""
    folder = tmp_path_factory.mktemp("open")
    with Server(folder, http_listen=0, http_allow_origin=APP, learn="learned-*") as server:
        yield server
        assert not server.events("fault")


@pytest.fixture(scope="package")
def guarded(tmp_path_factory):
    """With tokens. The classes `public-*` need none."""
    folder = tmp_path_factory.mktemp("guarded")
    (folder / "tokens").write_text("".join(f"{t} {scopes}\n" for scopes, t in TOKENS.items()))
    settings = {"auth_file": folder / "tokens", "http_public": "public-*", "learn": "learned-*"}
    with Server(folder, http_listen=0, **settings) as server:
        yield server
        assert not server.events("fault")
        assert not [token for token in TOKENS.values() if token in server.log()]


@pytest.fixture
def books(open_server):
    with Client(open_server.address, cache_dir=None) as client:
        yield client.codebooks


@pytest.fixture
def guarded_books(guarded):
    with Client(guarded.address, token=TOKENS["read write"], cache_dir=None) as client:
        yield client.codebooks
