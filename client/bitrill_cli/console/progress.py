"""A progress bar on standard error, for work that takes long enough to need one."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bitrill_cli.console.terminal import STDERR, printable

_SECONDS_BEFORE_SHOWING = 0.5
_SECONDS_BETWEEN_UPDATES = 0.1


@contextmanager
def progress(
    label: str,
    total: int | None,
    done: Callable[[], int],
    *,
    quiet: bool = False,
    in_bytes: bool = True,
) -> Iterator[None]:
    """Show `done()` of `total` while the block runs, and wipe the bar afterwards."""
    if quiet or not os.isatty(STDERR):
        yield
        return
    finished = threading.Event()
    drawing = threading.Thread(
        target=_draw, args=(label, total, done, in_bytes, finished), daemon=True
    )
    drawing.start()
    try:
        yield
    finally:
        finished.set()
        drawing.join()


def _draw(
    label: str,
    total: int | None,
    done: Callable[[], int],
    in_bytes: bool,
    finished: threading.Event,
) -> None:
    if finished.wait(_SECONDS_BEFORE_SHOWING):
        return
    from rich import progress as parts
    from rich.console import Console
    from rich.table import Column

    name = Column(max_width=28, no_wrap=True, overflow="ellipsis")
    bytes_done = [parts.DownloadColumn(binary_units=True), parts.TransferSpeedColumn()]
    bar = parts.Progress(
        parts.TextColumn("{task.description}", markup=False, table_column=name),
        parts.BarColumn(),
        *(bytes_done if in_bytes else [parts.MofNCompleteColumn()]),
        parts.TimeRemainingColumn() if total and in_bytes else parts.TimeElapsedColumn(),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    task = bar.add_task(printable(label), total=total or None, completed=done())
    try:
        with bar:
            while not finished.wait(_SECONDS_BETWEEN_UPDATES):
                bar.update(task, completed=done(), refresh=True)
    except OSError:
        return  # the terminal has closed, but the work can continue without it
