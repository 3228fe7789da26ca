"""Processes a whole input that arrives in chunks.

The code for threads, recovery and locks is imported only when it is needed.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any, NoReturn

from bitrill._codebooks.lookup import CodebookSource
from bitrill._files import logs
from bitrill._files.pauses import idle_test, pause_test
from bitrill._frames.scanner import FrameScanner
from bitrill._streams.expander import DEFAULT_MAX_MEMORY, Expander, expand_chunks

__all__ = [
    "DEFAULT_MAX_MEMORY",
    "check_start",
    "claim",
    "compress_in_parallel",
    "expand",
    "follow",
    "logs",
]


def expand(
    chunks: Iterable[bytes],
    step: int,
    *,
    pipe: int | None = None,
    threads: int | None = None,
    on_loss: Callable[[object], object] | None = None,
    codebooks: CodebookSource = None,
    max_output: int | None = None,
    max_memory: int | None = DEFAULT_MAX_MEMORY,
) -> Iterator[bytes]:
    """Expand the chunks. With `on_loss`, recover from damage and report each loss to it.

    Otherwise use `threads` if it is given, or yield up to `step` bytes at a time. `pipe` is the
    descriptor that the chunks are read from, if the input may pause after a message.
    """
    given: dict[str, Any] = {
        "codebooks": codebooks,
        "max_output": max_output,
        "max_memory": max_memory,
    }
    if on_loss:
        from bitrill._files.recovery import recover

        return recover(chunks, on_loss, **given, is_paused=idle_test(pipe))
    if threads:
        from bitrill._streams.parallel import expand_in_parallel

        return expand_in_parallel(chunks, threads, **given)
    return expand_chunks(
        Expander(live=pipe is not None, has_paused=pause_test(pipe), **given), chunks, step
    )


def compress_in_parallel(
    chunks: Iterable[bytes], threads: int, coder: str, **settings: Any
) -> Iterator[bytes]:
    from bitrill._streams import parallel

    return parallel.compress_in_parallel(chunks, threads, coder, **settings)


def check_start(start: bytes) -> None:
    """If the input does not start in one of our formats, raise an error that names its format."""
    next(FrameScanner().feed(start), None)


def claim(file: IO[bytes], codebooks: CodebookSource) -> list[str]:
    """Close a torn frame at the file's end, and keep other writers out while it is open.

    Return the warnings to show.
    """
    from bitrill._files import sharing

    return list(filter(None, sharing.claim(file, codebooks)))


def follow(
    path: str,
    write: Callable[[bytes], object],
    report: Callable[[object], object],
    codebooks: CodebookSource,
    max_memory: int | None,
) -> NoReturn:
    from bitrill._files.following import Follower

    Follower(path, write, report, codebooks, max_memory).run()
