"""Failures leave no memory behind, even when the garbage collector never runs."""

import gzip
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import grpc

from tests.relays import rig
from tests.servers import wait_for

MIB = 1 << 20
BODY = bytes(4 * MIB)
GZIPPED, GZIP = gzip.compress(BODY), {"Content-Encoding": "gzip"}


def hang_up(ends):
    ends.web.answers["/slow"] = lambda it, _: it.connection.recv(1)
    with closing(ends.relay.connect("web")) as connection:
        connection.request("POST", "/slow", BODY)
        wait_for(lambda: ends.web.seen)


def cancel(ends):
    def wait(_request, context):
        context.add_callback((ended := threading.Event()).set)
        yield ended.wait() and b""

    ends.rpc.answers["/a/Slow"] = wait
    with ends.relay.channel("rpc") as channel:
        call = channel.unary_unary("/a/Slow").future(BODY)
        wait_for(lambda: ends.rpc.seen)
        call.cancel()


def lose_the_upstream(ends):
    ends.web.answers["/lost"] = lambda it, _: setattr(it, "close_connection", True)
    assert ends.relay.ask("web", "/lost", BODY).status == 502


def refuse_a_call(ends):
    ends.rpc.answers["/a/No"] = lambda _, context: context.abort(grpc.StatusCode.ABORTED, "no")
    with ends.relay.channel("rpc") as channel:
        assert channel.unary_unary("/a/No").future(BODY).code() == grpc.StatusCode.ABORTED


def cut_the_link(ends):
    ends.web.answers["/cut"] = lambda *_: ends.tap.cut()
    assert ends.relay.ask("web", "/cut", GZIPPED, GZIP).status == 503
    wait_for(lambda: ends.relay.ask("web").status == 200)
    ends.relay.wait_for_links()


def succeed(ends):
    assert ends.relay.ask("web", "/", BODY).status == 200
    with ends.relay.channel("rpc") as channel:
        channel.unary_unary("/a/B")(BODY)


def test_memory_is_freed_without_the_garbage_collector(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import gc; gc.disable()")
    # With this, malloc gives every large block back at once, so resident memory tells the truth.
    variables = {"PYTHONPATH": str(tmp_path), "MALLOC_MMAP_THRESHOLD_": "65536"}
    settings = {"variables": variables, "coder": "mix-fast", "option": "memory=4MiB"}
    with rig(tmp_path, {"variables": variables}, **settings) as ends:

        def resident_after(event, times):
            for _ in range(times):
                event(ends)
                for end in ends[:2]:
                    wait_for(lambda end=end: not end.metric("bitrill_relay_open_requests"))
                ends.web.seen.clear()
                ends.rpc.seen.clear()
            return [end.resident("VmRSS") for end in ends[:2]]

        growth = {}
        for event in (succeed, hang_up, cancel, lose_the_upstream, refuse_a_call, cut_the_link):
            pairs = zip(resident_after(event, 2), resident_after(event, 8), strict=True)
            growth[event.__name__] = [(after - before) // MIB for before, after in pairs]
        assert {name: each for name, each in growth.items() if max(each) >= 24} == {}


def test_many_bombs_stay_within_the_budget_and_delay_no_small_request(tmp_path):
    bomb = gzip.compress(bytes(65 * MIB))
    with rig(tmp_path, max_memory="400MiB") as ends, ThreadPoolExecutor(16) as senders:
        idle = ends.relay.resident("VmHWM")
        bombs = [senders.submit(ends.relay.ask, "web", "/", bomb, GZIP) for _ in range(16)]
        assert ends.relay.ask("web", "/", gzip.compress(b"small"), GZIP).status == 200
        assert {each.result().status for each in bombs} == {413}
        assert ends.relay.resident("VmHWM") - idle < 400 * MIB
        assert len(ends.web.seen) == 1


def test_a_slow_body_of_64_mib_arrives_and_leaves_room_for_small_ones(tmp_path):
    body, gate = bytes(64 * MIB), threading.Event()
    settings = {"max_memory": "256MiB", "coder": "mix-fast"}
    with rig(tmp_path, {"max_memory": "400MiB"}, **settings) as ends, ThreadPoolExecutor() as pool:
        ends.web.answers["/slow"] = lambda it, _: gate.wait() and it.answer()
        try:
            large = pool.submit(ends.relay.ask, "web", "/slow", gzip.compress(body, 1), GZIP)
            wait_for(lambda: ends.web.seen)
            assert ends.relay.ask("web", "/", b"small").status == 200
        finally:
            gate.set()
        assert large.result().status == 200
        assert gzip.decompress(ends.web.seen[0].body) == body


def test_a_link_that_waits_for_its_upstream_is_not_idle(tmp_path):
    with rig(tmp_path, {"idle_timeout": "2s"}) as ends:

        def answer_after_two_timeouts(handler, _):
            """The other route's link is idle, and tells the time."""
            ended = len(ends.server.events("call"))
            wait_for(lambda: len(ends.server.events("call")) >= ended + 2)
            handler.answer()

        ends.web.answers["/slow"] = answer_after_two_timeouts
        wait_for(lambda: ends.relay.ask("web", "/slow").status == 200, 20)
