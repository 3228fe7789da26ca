"""Uses several cores on one large input, through independent frames, in bounded memory."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import chain

from bitrill._codebooks.lookup import CodebookChoice, CodebookSource, Shelf
from bitrill._frames.pieces import MAX_BLOCK
from bitrill._frames.scanner import End, FrameScanner, UnixZ
from bitrill._streams.expander import (
    DEFAULT_MAX_MEMORY,
    Expander,
    checked_limit,
    output_limit_error,
)
from bitrill._streams.frame_writer import FrameWriter

_MIN_FRAME_SIZE = 4 << 20
# A frame is held whole while a thread has it, so from a larger one on, one thread streams.
_MAX_FRAME_SIZE = 16 << 20
_STEP = 1 << 20

_Job = Callable[[], list[bytes]]


def compress_in_parallel(
    chunks: Iterable[bytes],
    threads: int,
    coder: str | None = None,
    *,
    codebook: CodebookChoice = None,
    check: str = "checkpoint",
    **options: int | str,
) -> Iterator[bytes]:
    """One stream of many frames. Its bytes do not depend on `threads`."""
    plan = FrameWriter(coder, codebook, check, None, options)
    # A large model needs a long frame to fill it.
    frame_size = min(max(plan.coder.memory(plan.options) // 4, _MIN_FRAME_SIZE), _MAX_FRAME_SIZE)

    def write_frame(blocks: list[memoryview], more: bool) -> list[bytes]:
        writer = FrameWriter(coder, plan.codebook, check, None, options)
        return [*map(writer.write_block, blocks), writer.end(more)]

    def jobs() -> Iterator[_Job]:
        blocks = _blocks(chunks)
        frame = [first] if (first := next(blocks, None)) else []
        plan.choose_codebook(first or b"")
        for block in blocks:
            if len(frame) * MAX_BLOCK >= frame_size:
                yield partial(write_frame, frame, more=True)
                frame = []
            frame.append(block)
        yield partial(write_frame, frame, more=False)

    return _run_in_order(jobs(), threads)


def expand_in_parallel(
    chunks: Iterable[bytes],
    threads: int,
    *,
    codebooks: CodebookSource = None,
    max_output: int | None = None,
    max_memory: int | None = DEFAULT_MAX_MEMORY,
) -> Iterator[bytes]:
    """Expand anything that `Expander` does. Only frames of moderate size are shared out."""
    new_expander = partial(Expander, codebooks=Shelf(codebooks), max_memory=max_memory)
    limit = checked_limit("max_output", max_output)
    source = iter(chunks)
    scanner = FrameScanner()
    unsent = bytearray()

    def read_frame(frame: bytes, length: int) -> list[bytes]:
        return list(_stream(new_expander(max_output=length), [frame]))

    def jobs() -> Iterator[_Job]:
        start = 0
        for chunk in source:
            unsent.extend(chunk)
            for item in scanner.feed(chunk):
                if isinstance(item, UnixZ):
                    return
                if isinstance(item, End):
                    if item.length > _MAX_FRAME_SIZE:
                        return
                    size, start = scanner.offset - start, scanner.offset
                    yield partial(read_frame, bytes(memoryview(unsent)[:size]), item.length)
                    del unsent[:size]
            if len(unsent) > _MAX_FRAME_SIZE + _STEP:
                return
        scanner.finish()

    def remainder() -> Iterator[bytes]:
        if unsent:
            expander = new_expander()
            yield from _stream(expander, chain([bytes(unsent)], source))
            expander.finish()

    total = 0
    for piece in chain(_run_in_order(jobs(), threads), remainder()):
        total += len(piece)
        if total > limit:
            raise output_limit_error(limit)
        yield piece


def _blocks(chunks: Iterable[bytes]) -> Iterator[memoryview]:
    held = b""
    for chunk in chunks:
        rest = memoryview(held + chunk)
        while len(rest) >= MAX_BLOCK:
            yield rest[:MAX_BLOCK]
            rest = rest[MAX_BLOCK:]
        held = bytes(rest)
    if held:
        yield memoryview(held)


def _stream(expander: Expander, chunks: Iterable[bytes]) -> Iterator[bytes]:
    for chunk in chunks:
        yield expander.expand(chunk, _STEP)
        while not expander.needs_input:
            yield expander.expand(b"", _STEP)


def _run_in_order(jobs: Iterable[_Job], threads: int) -> Iterator[bytes]:
    pool = ThreadPoolExecutor(threads, thread_name_prefix="bitrill")
    running: deque[Future[list[bytes]]] = deque()
    try:
        for job in jobs:
            running.append(pool.submit(job))
            if len(running) > threads + 1:
                yield from running.popleft().result()
        while running:
            yield from running.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
