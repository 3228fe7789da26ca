"""Drives a following codec in Node.js or in a page of Chromium, step by step."""

import json
import subprocess
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from tests.integration.programs import program

TOKEN = "the-operator-s-token"
FOLLOW = """
    globalThis.warnings = [];
    const options = { refreshInterval: 0.05, onWarning: (text) => warnings.push(text), ...more };
    globalThis.codec = await new Registry(url, { token }).follow(name, options);
"""


class JavaScriptError(Exception):
    pass


@contextmanager
def driver(project, *page):
    """Yields a function that runs some JavaScript, with its keyword arguments as constants."""
    command = [program("node"), "--expose-gc", "registry-driver.js", *page]
    with subprocess.Popen(command, stdin=-1, stdout=-1, text=True, cwd=project) as process:

        def evaluate(body, **constants):
            body = f"const {{{', '.join(constants)}}} = {json.dumps(constants)}; {body}"
            print(json.dumps(body), file=process.stdin, flush=True)
            answer = json.loads(process.stdout.readline())
            if "error" in answer:
                raise JavaScriptError(answer["error"])
            return answer.get("value")

        try:
            yield evaluate
            process.stdin.close()
            assert process.wait(60) == 0  # although some codecs are still open
        finally:
            process.terminate()


@contextmanager
def files_of(folder):
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as web:
        threading.Thread(target=web.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{web.server_port}"
        finally:
            web.shutdown()


def follow(js, url, name, token=TOKEN, **more):
    js(FOLLOW, url=url, name=name, token=token, more=more)


def in_use(js):
    return js("return codec.codebook?.id")


def write(js, texts):
    """One buffer holds each message in turn, as a careful producer's would."""
    body = """const buffer = new Uint8Array(1000);
        const fill = (text) => (buffer.set(encode(text)), buffer.subarray(0, text.length));
        return texts.map((text) => [...codec.compress(fill(text))])"""
    return list(map(bytes, js(body, texts=texts)))


def read(js, records):
    body = """const expand = async (it) => decode(await codec.decompress(Uint8Array.from(it)));
        return Promise.all(records.map(expand))"""
    return js(body, records=list(map(list, records)))
