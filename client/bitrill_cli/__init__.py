"""The `bitrill` command. It starts quickly: gRPC, rich and matplotlib load only when needed."""

import gc
import sys
from typing import NoReturn

from bitrill_cli.console import signals


def main() -> NoReturn:
    try:
        with signals.raising_on_signals():
            # Imports create no garbage, so scanning their objects, now and at exit, would only slow
            # down a short run.
            gc.disable()
            # Imported here so that Ctrl-C during the imports is quiet too.
            from bitrill_cli.root import run

            gc.freeze()
            gc.enable()
            sys.exit(run())
    except signals.Signalled as stop:
        signals.die_of(stop.number)
