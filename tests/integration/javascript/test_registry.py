"""`bitrill/registry` against a real server, in Node.js and in Chromium from another origin."""

import json
import re
import socket
import sys
from functools import partial

import pytest

import bitrill
from bitrill_client import Client
from tests import samples
from tests.integration.javascript.conftest import PACKAGE
from tests.integration.javascript.driver import (
    TOKEN,
    JavaScriptError,
    driver,
    files_of,
    follow,
    in_use,
    read,
    write,
)
from tests.integration.programs import ROOT, free_port, http_outage, program, run, serving
from tests.servers import Server, wait_for

READER = "the-reader-s-token"
EVENTS = [event.decode() for event in samples.json_events(1000)]
IMPORT_MAP = {"imports": {"bitrill/registry": "./node_modules/bitrill/dist/registry.js"}}


@pytest.fixture(scope="module")
def origin(project):
    page = f'<script type="importmap">{json.dumps(IMPORT_MAP)}</script>'
    (project / "registry.html").write_text(page)
    with files_of(project) as url:
        yield url


@pytest.fixture(scope="module")
def example_port():
    return free_port()


@pytest.fixture(scope="module")
def server(tmp_path_factory, origin, example_port):
    folder = tmp_path_factory.mktemp("registry")
    (folder / "tokens").write_text(f"{TOKEN} read write learn\n{READER} read\n")
    settings = {"auth_file": folder / "tokens", "learn": "learned-*", "http_public": "open-*,feed"}
    origins = f"{origin},http://127.0.0.1:{example_port}"
    with Server(folder, http_listen=0, http_allow_origin=origins, **settings) as server:
        server.url = f"http://{server.http_address}"
        yield server


@pytest.fixture
def books(server):
    with Client(server.address, token=TOKEN, cache_dir=None) as client:
        yield client.codebooks


@pytest.fixture(scope="module")
def node(project):
    with driver(project) as evaluate:
        yield evaluate


@pytest.fixture(scope="module")
def chromium(project, origin):
    with driver(project, program("chromium"), f"{origin}/registry.html") as evaluate:
        yield evaluate


@pytest.fixture(params=["node", "chromium"])
def runtime(request):
    return request.param


@pytest.fixture
def js(request, runtime):
    evaluate = request.getfixturevalue(runtime)
    yield evaluate
    evaluate("await globalThis.codec?.close()")


def publish(books, name, seed):
    codebook = bitrill.Codebook.train(name, samples.json_events(100, seed))
    books.put(codebook)
    return codebook


def usage(books, name):
    totals = {}
    for row in books.usage(name):
        before = totals.get(row.version, (0, 0, 0))
        now = row.messages, row.plain_bytes, row.coded_bytes
        totals[row.version] = tuple(map(sum, zip(before, now, strict=True)))
    return totals


def counts(texts, records):
    return len(texts), sum(map(len, texts)), sum(map(len, records))


def test_it_follows_a_rollout_and_a_rollback_and_reports_each_version(js, runtime, server, books):
    name, texts = f"orders-{runtime}", EVENTS[:5]
    first = publish(books, name, 1)
    follow(js, server.url, name)
    old = write(js, texts)
    assert old == [bitrill.RecordCodec(first).compress(text.encode()) for text in texts]
    second = publish(books, name, 2)
    wait_for(lambda: in_use(js) == second.id)
    new = write(js, texts)
    books.rollback(name)
    wait_for(lambda: in_use(js) == first.id)
    without_await = "return records.map((r) => decode(codec.decompress(Uint8Array.from(r))))"
    assert js(without_await, records=list(map(list, old + new))) == texts * 2
    assert js("await codec.close(); return warnings") == []
    assert usage(books, name) == {1: counts(texts, old), 2: counts(texts, new)}

    follow(js, server.url, name)
    assert read(js, new + old) == texts * 2
    stranger = bitrill.RecordCodec(bitrill.Codebook.train("other", [b"other"] * 9))
    with pytest.raises(JavaScriptError, match=r"^UnknownCodebookError"):
        read(js, [stranger.compress(b"other other other")])


def test_it_learns_from_an_empty_registry_and_python_reads_the_records(js, runtime, server, books):
    name = f"learned-{runtime}"
    follow(js, server.url, name, learn=True, refreshInterval=600)
    assert in_use(js) is None
    before = write(js, EVENTS)
    wait_for(lambda: in_use(js))
    after = write(js, EVENTS)
    assert sum(map(len, after)) < sum(map(len, before)) / 2
    assert js("await codec.close(); return warnings") == []
    assert usage(books, name) == {0: counts(EVENTS, before), 1: counts(EVENTS, after)}
    with books.follow(name) as reader:
        assert [reader.decompress(record).decode() for record in before + after] == EVENTS * 2


def test_a_public_class_is_followed_without_a_token(js, runtime, server, books):
    name = f"open-{runtime}"
    publish(books, name, 1)
    follow(js, server.url, name, token=None)
    for seed in (2, 3):
        assert read(js, write(js, EVENTS[:2])) == EVENTS[:2]
        newer = publish(books, name, seed)
        wait_for(lambda newer=newer: in_use(js) == newer.id)
    assert js("return warnings") == []
    assert usage(books, name) == {}
    with pytest.raises(JavaScriptError, match=r"^AccessError: .* needs a token"):
        follow(js, server.url, "private", token=None)


def test_a_page_of_an_unlisted_origin_is_told_what_to_check(project, server):
    with (
        files_of(project) as other,
        driver(project, program("chromium"), f"{other}/registry.html") as js,
    ):
        with pytest.raises(JavaScriptError, match=f"^UnavailableError: .*{other} in its --http-a"):
            follow(js, server.url, "json")


def test_it_writes_through_an_outage_and_reports_afterwards(node, server, books):
    old = bitrill.RecordCodec(publish(books, "outage", 1)).compress(EVENTS[0].encode())
    publish(books, "outage", 2)
    follow(node, server.url, "outage")
    with http_outage(server):
        wait_for(lambda: node("return warnings.length"))
        records = write(node, EVENTS[:3])
        assert read(node, records) == EVENTS[:3]
        with pytest.raises(JavaScriptError, match=r"^UnavailableError"):
            read(node, [old])
    assert read(node, [old]) == EVENTS[:1]
    node("await codec.close()")
    assert wait_for(lambda: usage(books, "outage")) == {2: counts(EVENTS[:3], records)}


def test_a_retired_version_stops_a_writer_unless_it_learns(node, server, books):
    first = publish(books, "retiring", 1)
    follow(node, server.url, "retiring", learn=True, token=READER)
    wait_for(lambda: "needs the scope 'learn'" in "".join(node("return warnings")))
    node("globalThis.learner = codec")
    follow(node, server.url, "retiring")
    books.retire(first)
    wait_for(lambda: node("return !codec.codebook && !learner.codebook"))
    with pytest.raises(JavaScriptError, match=r"^RetiredCodebookError"):
        write(node, EVENTS[:1])
    assert node("return decode(codec.decompress(learner.compress(encode('on'))))") == "on"
    second = publish(books, "retiring", 2)
    wait_for(lambda: in_use(node) == second.id)
    node("await codec.close(); await learner.close()")


def test_a_learning_writer_starts_and_closes_while_the_registry_hangs(node):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        follow(node, f"http://127.0.0.1:{silent.getsockname()[1]}", "orders", learn=True)
        assert read(node, write(node, EVENTS[:2])) == EVENTS[:2]
        node("await codec.close()")


def test_node_reports_and_exits_although_the_codec_is_open(project, server, books):
    publish(books, "exiting", 1)
    with driver(project) as js:
        follow(js, server.url, "exiting", refreshInterval=600)
        records = write(js, EVENTS[:3])
    assert usage(books, "exiting") == {1: counts(EVENTS[:3], records)}


def test_codebooks_are_fetched_by_class_version_or_id(js, runtime, server, books):
    name = f"fetched-{runtime}"
    first, second = publish(books, name, 1), publish(books, name, 2)
    get = partial(js, "return (await new Registry(url, { token }).get(it)).id", url=server.url)
    references = [name, f"{name}@1", first.id, second.id[:8].upper(), "json"]
    ids = [second.id, first.id, first.id, second.id, books.info("json").id]
    assert [get(token=f"{READER}\n", it=each) for each in references] == ids
    books.retire(first)
    books.purge(first)
    with pytest.raises(JavaScriptError, match=r"^PurgedCodebookError"):
        get(token=READER, it=first.id)


def test_a_codebook_with_another_hash_is_refused(node, project, origin):
    (project / "mirror/v1/codebooks").mkdir(parents=True)
    (project / "mirror/v1/codebooks/0123abcd").write_bytes(
        (project / "orders-1.codebook").read_bytes()
    )
    with pytest.raises(
        JavaScriptError, match=r"^InvalidCodebookError: asked for codebook 0123abcd"
    ):
        node("await new Registry(url).get('0123abcd')", url=f"{origin}/mirror/")


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"url": "127.0.0.1:8080"}, "OptionError: the registry's URL must start with http"),
        ({"token": "two\nlines"}, "OptionError: a token must be printable ASCII$"),
        ({"token": "an-unknown-token", "learn": True}, "AccessError"),
        ({"name": "missing"}, "UnknownCodebookError"),
        ({"name": "a/b", "learn": True}, "InvalidCodebookError: bad class name"),
        ({"name": "json@0", "learn": True}, "OptionError: learn needs a class"),
        ({"coder": "huffman"}, "OptionError: unknown coder"),
        ({"refreshInterval": 0}, "OptionError: refreshInterval"),
        ({"refresh_interval": 1}, "OptionError: unknown option"),
    ],
)
def test_a_mistake_shows_before_the_first_message(node, server, arguments, error):
    with pytest.raises(JavaScriptError, match=f"^{error}"):
        follow(node, **{"url": server.url, "name": "json", **arguments})


def test_offers_stay_within_the_allowance_and_keep_their_order(node, server):
    body = """
        const [real, reports] = [fetch, []];
        globalThis.fetch = async (url, { body }) => {
          if (!body) return real(url);
          reports.push(JSON.parse(body).messages.map(atob));
          return Response.json({ offerBytes: 5000, offerBytesPerSecond: 0 });
        };
        try {
          const options = { learn: true, coder: "mix-fast", refreshInterval: 0.01 };
          const codec = await new Registry(url).follow("open-mock", options);
          for (let n = 10000; n < 20000; n++) codec.compress(encode(n));
          while (reports.length < 3) await new Promise((done) => setTimeout(done, 10));
          for (let n = 20000; n < 30000; n++) codec.compress(encode(n));
          await codec.close();
        } finally {
          globalThis.fetch = real;
        }
        return reports"""
    unasked, first, *later = node(body, url=server.url)
    assert unasked == []
    assert first == sorted(set(first))
    assert first[0] < "10500" < "19500" < first[-1]
    assert 2000 < sum(len(text) for report in (first, *later) for text in report) <= 5000


def test_the_example_takes_a_newer_codebook_on_its_next_connection(
    project, server, books, example_port, tmp_path, monkeypatch
):
    feed = tmp_path / "feed.jsonl"
    feed.write_text("\n".join(EVENTS[:4]))
    monkeypatch.setenv("BITRILL_TOKEN", TOKEN)
    monkeypatch.setenv("BITRILL_CACHE_DIR", str(tmp_path))
    example = [sys.executable, ROOT / "examples/browser/server.py", feed, f"--port={example_port}"]
    example += ["--server", server.address, "--http", server.url]
    reconnect = """
        const byId = (id) => document.getElementById(id);
        byId("bitrill").value = "";
        byId("reconnect").click();
        while (!byId("bitrill").value) await new Promise((done) => setTimeout(done, 20));
        return [parseInt(byId("bitrill").value), byId("codebook").textContent]"""
    with (
        serving(example, example_port, tmp_path / "example.log"),
        driver(project, program("chromium"), f"http://127.0.0.1:{example_port}/") as js,
    ):
        unsuited, note = js(reconnect)
        assert books.info("feed@1").id[:8] in note
        suited = publish(books, "feed", 1)
        wait_for(lambda: js(reconnect)[0] < 0.6 * unsuited)  # once the server has polled
        assert suited.id[:8] in js(reconnect)[1]


def test_the_manuals_examples_run_and_fit_the_types(project, server, books, monkeypatch):
    publish(books, "orders", 1)
    manual = (ROOT / "docs/guides/javascript-registry.md").read_text()
    first, *others = re.findall(r"```js\n(.*?)```", manual, re.S)
    monkeypatch.setenv("BITRILL_TOKEN", TOKEN)
    (project / "following.js").write_text(first.replace("http://127.0.0.1:8080", server.url))
    assert b'"order"' in run("node", "following.js", cwd=project)
    (project / "following.ts").write_text("".join([first, *others]))
    flags = ("--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "--types", "node")
    run("node", PACKAGE / "node_modules/typescript/bin/tsc", *flags, "following.ts", cwd=project)
    run("node", "-e", "require('bitrill/registry').Registry.prototype.follow.name", cwd=project)
