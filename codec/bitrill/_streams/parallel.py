"""Uses several cores on one large input, through independent frames, in bounded memory."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import chain
from typing import TypeVar

from bitrill._codebooks.lookup import CodebookChoice, CodebookSource, Shelf
from bitrill._streams.expander import DEFAULT_MAX_MEMORY, Expander, expand_chunks
from bitrill._streams.frame_writer import FrameWriter
from bitrill._streams.limits import checked_limit, output_limit_error
from bitrill._streams.whole_frame import MAX_FRAME_SIZE, WholeFrame, WholeFrames, expand_frame

_MIN_FRAME_SIZE = 4 << 20
_STEP = 1 << 20

_Result = TypeVar("_Result")


def compress_in_parallel(
    chunks: Iterable[bytes],
    threads: int,
    coder: str | None = None,
    *,
    codebook: CodebookChoice = None,
    check: str = "checkpoint",
    frame_size: int | None = None,
    block_size: int | None = None,
    **options: int | str,
) -> Iterator[bytes]:
    """One stream of many frames. Its bytes do not depend on `threads`."""
    plan = FrameWriter(coder, codebook, check, frame_size, options, block_size)
    # A large model needs a long frame to fill it.
    usual_size = min(max(plan.coder.memory(plan.options) // 4, _MIN_FRAME_SIZE), MAX_FRAME_SIZE)

    def write_frame(blocks: list[memoryview], more: bool) -> list[bytes]:
        writer = FrameWriter(coder, plan.codebook, check, None, options)
        return [*map(writer.write_block, blocks), writer.end(more)]

    def jobs() -> Iterator[Callable[[], list[bytes]]]:
        blocks = _blocks(chunks, plan.block_size)
        frame = [first] if (first := next(blocks, None)) else []
        plan.choose_codebook(first or b"")
        for block in blocks:
            if len(frame) * plan.block_size >= (frame_size or usual_size):
                yield partial(write_frame, frame, more=True)
                frame = []
            frame.append(block)
        yield partial(write_frame, frame, more=False)

    return chain.from_iterable(_run_in_order(jobs(), threads))


def expand_in_parallel(
    chunks: Iterable[bytes],
    threads: int,
    *,
    codebooks: CodebookSource = None,
    max_output: int | None = None,
    max_memory: int | None = DEFAULT_MAX_MEMORY,
) -> Iterator[bytes]:
    """Expand anything that `Expander` does, to the same bytes and the same error."""
    shelf = Shelf(codebooks)
    limit = checked_limit("max_output", max_output)
    source = iter(chunks)
    batches: deque[list[WholeFrame]] = deque([[]])  # not yet known to be sound; the last is open
    frames = WholeFrames(source, shelf, checked_limit("max_memory", max_memory))

    def jobs() -> Iterator[Callable[[], list[bytes] | None]]:
        """Small frames share a job."""
        size = 0
        for frame in frames:
            batches[-1].append(frame)
            size += max(frame.length, len(frame.packed))
            if size >= _STEP:
                batches.append([])
                yield partial(_expand_batch, batches[-2])
                size = 0
        yield partial(_expand_batch, batches[-1])

    def pieces() -> Iterator[bytes]:
        rest = Expander(codebooks=shelf, max_memory=max_memory, live=False)
        for output in _run_in_order(jobs(), threads):
            if output is None:
                break
            for frame in batches.popleft():
                rest.skip_frames(len(frame.packed), frame.length, frame.more)
            yield from output
        # A single thread continues from there. It reaches any error again, after yielding the data
        # before it.
        unread = [*(frame.packed for batch in batches for frame in batch), bytes(frames.unsent)]
        yield from expand_chunks(rest, chain(unread, source), _STEP)

    total = 0
    for piece in pieces():
        total += len(piece)
        if total > limit:
            raise output_limit_error(limit)
        yield piece


def _expand_batch(batch: list[WholeFrame]) -> list[bytes] | None:
    """None if a frame has a fault."""
    output = []
    for frame in batch:
        if (pieces := expand_frame(frame)) is None:
            return None
        output += pieces
    return output


def _blocks(chunks: Iterable[bytes], size: int) -> Iterator[memoryview]:
    held = b""
    for chunk in chunks:
        rest = memoryview(held + chunk)
        while len(rest) >= size:
            yield rest[:size]
            rest = rest[size:]
        held = bytes(rest)
    if held:
        yield memoryview(held)


def _run_in_order(jobs: Iterable[Callable[[], _Result]], threads: int) -> Iterator[_Result]:
    pool = ThreadPoolExecutor(threads, thread_name_prefix="bitrill")
    running: deque[Future[_Result]] = deque()
    try:
        for job in jobs:
            running.append(pool.submit(job))
            if len(running) > threads + 1:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
