"""What the routes answer, and what caches are told."""

import base64
import random

import pytest

from bitrill import Codebook
from tests.server.http.web import fetch, messages
from tests.servers import wait_for


def test_a_class_names_its_current_version_and_its_tag_follows_a_rollout(open_server, books):
    first = books.train("orders", messages("a"))
    answer = fetch(open_server, "/v1/classes/orders")
    assert answer.json() == {"name": "orders", "version": 1, "id": first.id, "retired": False}
    tag = answer.headers["ETag"]

    second = books.train("orders", messages("b"), stage=True)
    unchanged = fetch(open_server, "/v1/classes/orders", if_none_match=f'"other", W/{tag}')
    assert (unchanged.status, unchanged.body, unchanged.headers["ETag"]) == (304, b"", tag)
    assert fetch(open_server, "/v1/classes/orders@2").json()["id"] == second.id

    books.promote("orders@2")
    assert fetch(open_server, "/v1/classes/orders", if_none_match=tag).json()["id"] == second.id
    books.rollback("orders")
    assert fetch(open_server, "/v1/classes/orders", if_none_match=tag).status == 304


def test_a_codebook_is_sent_packed_by_any_length_of_its_id(open_server, books):
    rng = random.Random(1)
    entry = books.train("large", [b"line %d\n" % rng.randrange(10**9) for _ in range(20_000)])
    packed = books.get(entry.id).to_bytes(packed=True)
    for digits in entry.id, entry.id[:8], entry.id[:11].upper():
        answer = fetch(open_server, f"/v1/codebooks/{digits}")
        assert (answer.body, answer.headers["ETag"]) == (packed, f'"{entry.id}"')
    head = fetch(open_server, f"/v1/codebooks/{entry.id}", method="HEAD")
    assert (head.status, head.headers["Content-Length"]) == (200, str(len(packed)))


def test_built_in_codebooks_are_served(open_server):
    entry = fetch(open_server, "/v1/classes/json").json()
    body = fetch(open_server, f"/v1/codebooks/{entry['id']}").body
    assert (entry["version"], Codebook.from_bytes(body)) == (0, Codebook.builtin("json"))


def test_a_retired_codebook_is_served_and_a_purged_one_is_gone(open_server, books):
    entry = books.train("erased", messages("secret"))
    path = f"/v1/codebooks/{entry.id}"
    books.retire("erased@1")
    tag = fetch(open_server, path).headers["ETag"]
    assert fetch(open_server, path, if_none_match=tag).status == 304
    assert fetch(open_server, "/v1/classes/erased@1").json()["retired"]
    assert fetch(open_server, "/v1/classes/erased").status == 404
    books.purge("erased@1")
    for answer in fetch(open_server, path), fetch(open_server, path, if_none_match=tag):
        assert (answer.status, answer.headers["Cache-Control"]) == (410, "no-store")
        assert answer.json()["reason"] == "ERROR_REASON_PURGED_CODEBOOK"


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/v1/classes/missing", 404, "no codebook missing"),
        ("/v1/classes/a%20b", 400, "name"),
        ("/v1/classes/a@b", 400, "version"),
        ("/v1/codebooks/0123456789", 404, "missing codebook"),
        ("/v1/codebooks/0123456", 400, "8 to 64 hex digits"),
        ("/v1/codebooks/%00%ff", 400, "8 to 64 hex digits"),
        ("/v1/nothing", 404, "no such route"),
    ],
)
def test_an_error_names_its_cause(open_server, path, status, words):
    answer = fetch(open_server, path)
    assert answer.status == status
    assert words in answer.json()["message"]


def test_a_report_is_counted_and_answered_with_the_current_version(open_server, books):
    entry = books.train("reported", messages("a"))
    counts = [{"version": 1, "messages": 3, "plainBytes": "90", "coded_bytes": 20}]
    answer = fetch(open_server, "/v1/classes/reported/reports", {"counts": counts, "new": 1}).json()
    assert (answer["version"], answer["id"], answer["offerBytes"]) == (1, entry.id, 0)
    [usage] = books.usage("reported")
    assert (usage.version, usage.messages, usage.plain_bytes, usage.coded_bytes) == (1, 3, 90, 20)


def test_offered_messages_become_a_first_version(open_server):
    path = "/v1/classes/learned-web/reports"
    wanted = fetch(open_server, path, {"learn": True}).json()
    assert wanted["offerBytes"] > 0
    assert not wanted["id"]
    offered = [base64.b64encode(message).decode() for message in messages("web", 600)]
    assert fetch(open_server, path, {"learn": True, "messages": offered}).status == 200
    assert wait_for(lambda: fetch(open_server, path, {}).json()["version"]) == 1


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"", 400),
        (b"[]", 400),
        (b'{"counts": 3}', 400),
        (b'{"counts": [{"messages": -1}]}', 400),
        (b'{"coder": "\xff"}', 400),
        (b'{"coder": "\\ud800"}', 400),
        (b'{"messages": [null]}', 400),
        (b'{"a":' * 20_000, 400),
        (b'{"messages": [' + b'"",' * 30_000 + b'""]}', 413),
        (b" " * (3 << 20), 413),
    ],
    ids=range(10),
)
def test_a_bad_report_is_refused(open_server, body, status):
    assert fetch(open_server, "/v1/classes/json/reports", body).status == status
