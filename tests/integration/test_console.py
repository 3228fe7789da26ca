"""The console and `make tour`, in Chromium."""

import http.server
import re
import subprocess
import sys
import threading

import pytest
from playwright.sync_api import expect, sync_playwright

from bitrill_client import Client
from tests.integration.programs import ROOT, program
from tests.server.http.web import TOKENS, messages
from tests.servers import Server

TOKEN = TOKENS["read write"]
expect.set_options(timeout=90_000)


@pytest.fixture
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program("chromium"), args=["--disable-quic"]
        )


@pytest.fixture
def server(tmp_path):
    (tmp_path / "tokens").write_text(f"{TOKEN} read write\n")
    with Server(tmp_path, http_listen=0, auth_file=tmp_path / "tokens", learn="orders") as server:
        yield server
        assert TOKEN not in server.log()


@pytest.fixture
def books(server):
    with Client(server.address, token=TOKEN, cache_dir=None) as client:
        for kind in "ab":
            client.codebooks.train("orders", messages(kind))
        yield client.codebooks


def signed_in(browser, server, **options):
    page = browser.new_page(**options)
    page.goto(f"http://{server.http_address}/")
    page.get_by_label("Token").fill(TOKEN)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Overview")).to_be_visible()
    return page


def press(page, label, then):
    """By keyboard alone."""
    for _ in range(20):
        page.keyboard.press("Tab")
        focused = "document.activeElement.ariaLabel ?? document.activeElement.textContent"
        if page.evaluate(focused) == label:
            page.keyboard.press("Enter")
            expect(page.get_by_role("heading", level=1)).to_have_text(then)
            return
    pytest.fail(f"the keyboard does not reach {label}")


def test_an_operator_rolls_back_resumes_and_promotes_by_keyboard(browser, server, books):
    page, addresses, problems = signed_in(browser, server), [], []
    page.on("request", lambda request: addresses.append(request.url))
    page.on("console", lambda message: problems.append(message.text))
    press(page, "orders", then="orders")
    press(page, "Roll back to version 1", then="Roll orders back to version 1?")
    assert books.info("orders").version == 2
    press(page, "Confirm", then="orders")
    assert books.info("orders").version == 1
    expect(page.get_by_text("learning is paused")).to_be_visible()
    press(page, "Resume learning", then="Resume learning for orders?")
    press(page, "Confirm", then="orders")
    press(page, "Promote version 2", then="Promote version 2 of orders?")
    press(page, "Confirm", then="orders")
    assert books.info("orders").version == 2
    expect(page.get_by_text("learning is on")).to_be_visible()
    assert problems == []
    press(page, "Sign out", then="Sign in")
    assert all(url.startswith(f"http://{server.http_address}/") for url in addresses)
    assert not [url for url in addresses if TOKEN in url]


def test_the_pages_fit_a_phone_and_follow_dark_mode(browser, server, books):
    page = signed_in(browser, server, viewport={"width": 320, "height": 640}, color_scheme="dark")
    for path in "", "classes/orders", "classes/orders/rollback":
        page.goto(f"http://{server.http_address}/{path}")
        assert page.evaluate("document.documentElement.scrollWidth") == 320
        background = page.evaluate("getComputedStyle(document.body).backgroundColor")
        assert max(map(int, re.findall(r"\d+", background)[:3])) < 64


def test_a_page_on_another_port_can_neither_press_a_button_nor_read(browser, server, books):
    """Cookies go to every port of a host, so this is the closest that another site can be."""
    console = f"http://{server.http_address}"

    class OtherSite(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            action = f"{console}/classes/orders/rollback"
            form = f'<form method=post action="{action}"><button name=seen value=2>Win</button>'
            self.wfile.write(form.encode())

    page = signed_in(browser, server)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), OtherSite) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{site.server_port}/")
        read = "url => fetch(url, {credentials: 'include'}).then(() => 'read', () => 'blocked')"
        assert page.evaluate(read, f"{console}/") == "blocked"
        page.get_by_role("button").click()
        expect(page.get_by_role("alert")).to_contain_text("another site")
        site.shutdown()
    assert books.info("orders").version == 2


def test_the_tour_shows_the_first_learned_version(browser):
    command = [sys.executable, ROOT / "scripts/tour.py"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as tour:
        try:
            tour.stdout.readline()
            page = browser.new_page()
            page.goto(tour.stdout.readline().split()[-1])
            expect(page.locator("svg text.mark", has_text="v1")).to_be_visible()
            expect(page.get_by_text("smaller than with no")).to_be_visible()
        finally:
            tour.terminate()
