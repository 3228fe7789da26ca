"""The console's pages and forms. tests/integration/test_console.py drives them in Chromium."""

import re
import signal
import socket
import time
from urllib.parse import urlencode

import pytest

from bitrill_server._access.token_file import digest_of
from bitrill_server._console import charts, sessions
from tests.server.http.web import APP, TOKENS, fetch, messages
from tests.servers import Server, wait_for


def text_of(answer):
    return " ".join(re.sub(r"<[^>]*>", " ", answer.body.decode()).split())


def sign_in(server, token):
    answer = fetch(server, "/sign-in", urlencode({"token": token}))
    assert answer.status == 303
    return answer.headers["Set-Cookie"].partition(";")[0]


def test_the_overview_prices_the_savings_and_says_what_they_are_measured_against(tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as upstream,
        Server(
            tmp_path,
            http_listen=0,
            learn="orders",
            route=f"logs=http://127.0.0.1:{upstream.getsockname()[1]}",
        ) as server,
    ):
        assert "already learns orders" in text_of(fetch(server, "/"))
        counts = [{"messages": 10**7, "plainBytes": 5 * 10**9, "codedBytes": 10**9}]
        fetch(server, "/v1/classes/orders/reports", {"counts": counts})
        priced = fetch(server, "/?price=0.09")
        assert "orders none on 10,000,000 5.0 GB 1.0 GB 5.0\u00d7 4.0 GB 0.36" in text_of(priced)
        for words in "against no compression", "against what the senders sent", "logs 0 0 0":
            assert words in text_of(priced)
        assert "0.36" in text_of(fetch(server, "/", cookie=priced.headers["Set-Cookie"]))
        for price in "nan", "-1", "1e999", "%22%3E%3Cb%3E":
            answer = fetch(server, f"/?price={price}")
            assert "must be a number" in text_of(answer)
            assert b"<b>" not in answer.body


def test_a_class_page_shows_versions_and_no_sample(open_server, books):
    books.train("shown", messages("needle"))
    books.train("shown", messages("needle", 200), stage=True)
    counts = [{"version": 1, "messages": 4, "plainBytes": 400, "codedBytes": 50}]
    fetch(open_server, "/v1/classes/shown/reports", {"counts": counts})
    answer = fetch(open_server, "/classes/shown")
    assert re.search(r"2 staged Promote .* 1 current .* 4 12\.5 History", text_of(answer))
    assert b"from 12.5 to 12.5 bytes a record" in answer.body
    assert b"needle" not in answer.body
    assert "frame-ancestors 'none'" in answer.headers["Content-Security-Policy"]


def test_a_users_text_stays_text(open_server):
    answer = fetch(open_server, "/classes/%3Cimg%20src=x%3E")
    assert answer.status == 400
    assert b"&lt;img" in answer.body
    assert b"<img" not in answer.body


def test_a_button_asks_first_and_refuses_a_stale_page(open_server, books):
    for kind in "abc":
        books.train("asked", messages(kind))
    path = "/classes/asked/rollback"
    assert "Roll asked back to version 2?" in text_of(fetch(open_server, path))
    assert books.info("asked").version == 3
    assert fetch(open_server, path, "seen=3").status == 303
    assert fetch(open_server, path, "seen=3").status == 409
    assert fetch(open_server, "/classes/asked/promote", "seen=2&version=x").status == 400
    assert books.info("asked").version == 2


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "https://other.example"},
        {"origin": APP},
        {"origin": "null"},
        {"origin": "http://127.0.0.1", "sec_fetch_site": "same-site"},
    ],
)
def test_another_site_cannot_press_a_button(open_server, books, headers):
    for kind in "ab":
        books.train("pressed", messages(kind))
    assert fetch(open_server, "/classes/pressed/rollback", "seen=2", **headers).status == 403
    assert books.info("pressed").version == 2
    assert not fetch(open_server, "/", **headers).headers["Access-Control-Allow-Origin"]


def test_pages_need_read_and_buttons_need_write(guarded, guarded_books):
    for kind in "ab":
        guarded_books.train("public-shown", messages(kind))
    page, button = "/classes/public-shown", "/classes/public-shown/rollback"
    for path in "/", page, button:
        answer = fetch(guarded, path)
        assert (answer.status, b'type="password"' in answer.body) == (401, True)
    assert fetch(guarded, "/sign-in", "token=wrong").status == 401
    assert fetch(guarded, "/sign-in", f"token={TOKENS['code']}").status == 403

    reader, writer = (sign_in(guarded, TOKENS[scopes]) for scopes in ("read", "read write"))
    assert TOKENS["read"] not in reader
    assert b" disabled>" in fetch(guarded, page, cookie=reader).body
    assert fetch(guarded, button, "seen=2", cookie=reader).status == 403
    assert fetch(guarded, "/v1/classes/json", cookie=writer).status == 401
    assert fetch(guarded, button, "seen=2", cookie=writer).status == 303
    assert guarded_books.info("public-shown").version == 1


def test_a_session_ends_with_time_or_with_its_token(tmp_path):
    tokens, token = tmp_path / "tokens", TOKENS["read"]
    tokens.write_text(f"{token} read\n")
    with Server(tmp_path, http_listen=0, auth_file=tokens) as server:
        cookie = sign_in(server, token)
        assert fetch(server, "/", cookie=cookie).status == 200
        ended = f"{sessions.COOKIE}={sessions._signed(digest_of(token), int(time.time()) - 1)}"
        for bad in ended, cookie.replace("=1", "=2", 1):
            assert fetch(server, "/", cookie=bad).status == 401
        tokens.write_text(f"{TOKENS['code']} read\n")
        server.process.send_signal(signal.SIGHUP)
        wait_for(lambda: fetch(server, "/", cookie=cookie).status == 401)


def test_a_chart_breaks_at_a_pause_and_labels_the_marks_that_fit():
    points = [charts.Point(*each) for each in [(0, 130), (10, 65), (100, 0)]]
    chart = charts.chart_of(points, [(-50, "v1"), (48, "v2"), (50, "v3"), (90, "v4")], 20)
    assert [level.text for level in chart.levels] == ["0", "50", "100", "150"]
    assert chart.lines == [[(1.92, 13.33), (11.54, 56.67)], [(98.08, 100)]]
    assert [mark.text for mark in chart.marks] == ["v4", "v3", ""]


def test_a_price_cookie_that_is_no_number_is_ignored(open_server):
    assert fetch(open_server, "/", cookie=b"bitrill_price=\xff").status == 200
