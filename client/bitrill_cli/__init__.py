"""The `bitrill` command. It starts quickly: gRPC, rich and matplotlib load only when needed."""

import gc
import sys
from typing import NoReturn

from bitrill_cli.console import signals


def main() -> NoReturn:
    try:
        with signals.raising_on_signals():
            # Imports make no garbage. Searching them for it, now and at exit, slows a short run.
            gc.disable()
            # Imported here so that Ctrl-C during the imports is quiet too.
            from bitrill_cli.root import run

            gc.freeze()
            gc.enable()
            sys.exit(run())
    except signals.Signalled as stop:
        signals.die_of(stop.number)
