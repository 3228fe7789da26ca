"""What the demo and the tour share: a server of their own, a made-up feed, and a clean ending."""

import itertools
import json
import os
import random
import signal
import subprocess
import sys
import sysconfig
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import bitrill

_PRODUCTS = {"kettle": 34.9, "toaster": 49.0, "blender": 89.5, "scale": 19.9, "grinder": 64.0}
_CITIES = {"DE": "Hamburg", "FR": "Lyon", "PL": "Gdansk", "PT": "Porto", "SE": "Uppsala"}


def orders(schema: int = 1) -> Iterator[bytes]:
    """An endless feed of made-up order events. Schema 2 tells the same story in other words."""
    chance = random.Random(schema)
    for number in itertools.count(480_000):
        product, price = chance.choice(list(_PRODUCTS.items()))
        country, city = chance.choice(list(_CITIES.items()))
        quantity, customer = chance.choice([1, 1, 1, 2, 3]), chance.randrange(100_000)
        moment = time.strftime("%FT%TZ", time.gmtime(1_800_000_000 + number // 20))
        state = chance.choice(["created", "paid", "shipped"])
        event: dict[str, object] = {
            "time": moment,
            "event": f"order.{state}",
            "order": number,
            "customer": customer,
            "item": {"product": product, "quantity": quantity, "price": price},
            "country": country,
        }
        if schema == 2:
            event = {
                "schemaVersion": 2,
                "orderId": f"ORD-{number}",
                "lifecycleStage": state.upper(),
                "buyer": {"accountNumber": customer, "deliverTo": f"{city}, {country}"},
                "lines": [{"sku": product.upper(), "units": quantity, "cents": round(100 * price)}],
                "occurredAt": moment,
            }
        yield json.dumps(event, separators=(",", ":")).encode() + b"\n"


@contextmanager
def running_server(*flags: str) -> Iterator[dict[str, str]]:
    """Starts a server with an empty registry on a free loopback port. Yields its addresses."""
    program = Path(sysconfig.get_path("scripts"), "bitrill-server")
    settings = {key: value for key, value in os.environ.items() if not key.startswith("BITRILL_")}
    with TemporaryDirectory() as folder, open(Path(folder, "log"), "wb") as log:
        command = [
            str(program),
            "--listen=0",
            f"--registry={folder}/codebooks.db",
            "--log-format=json",
        ]
        with subprocess.Popen([*command, *flags], stderr=log, env=settings) as server:
            try:
                while not (ready := _listening(Path(log.name).read_text())):
                    if server.poll() is not None:
                        sys.exit(f"The server did not start: {Path(log.name).read_text()}")
                    time.sleep(0.05)
                yield ready
            finally:
                server.terminate()


def _listening(log: str) -> dict[str, str] | None:
    lines = (json.loads(line) for line in log.split("\n")[:-1] if line.startswith("{"))
    return next((line for line in lines if line["event"] == "listening"), None)


@contextmanager
def ending_cleanly(program: str) -> Iterator[None]:
    """A signal ends the program by an exception, so that its server is stopped."""
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda number, _frame: sys.exit(128 + number))
    try:
        yield
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        sys.exit(f"{program}: {cause}")
    except bitrill.BitrillError as error:
        sys.exit(f"{program}: {error}")
