"""Uses several cores on one large input, through independent frames, in bounded memory."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import chain, takewhile

from bitrill._codebooks.lookup import CodebookChoice, CodebookSource, Shelf
from bitrill._errors import BitrillError
from bitrill._frames.scanner import End, FrameScanner, UnixZ
from bitrill._streams.expander import DEFAULT_MAX_MEMORY, Expander, expand_chunks
from bitrill._streams.frame_writer import FrameWriter
from bitrill._streams.limits import checked_limit, output_limit_error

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
    frame_size: int | None = None,
    block_size: int | None = None,
    **options: int | str,
) -> Iterator[bytes]:
    """One stream of many frames. Its bytes do not depend on `threads`."""
    plan = FrameWriter(coder, codebook, check, frame_size, options, block_size)
    # A large model needs a long frame to fill it.
    usual_size = min(max(plan.coder.memory(plan.options) // 4, _MIN_FRAME_SIZE), _MAX_FRAME_SIZE)

    def write_frame(blocks: list[memoryview], more: bool) -> list[bytes]:
        writer = FrameWriter(coder, plan.codebook, check, None, options)
        return [*map(writer.write_block, blocks), writer.end(more)]

    def jobs() -> Iterator[_Job]:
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
    new_expander = partial(Expander, codebooks=Shelf(codebooks), max_memory=max_memory, live=False)
    limit = checked_limit("max_output", max_output)
    source = iter(chunks)
    scanner = FrameScanner()
    frames: deque[tuple[bytes, End]] = deque()  # shared out, and not yet known to be sound
    unsent = bytearray()

    def read_frame(frame: bytes, length: int) -> list[bytes]:
        """Nothing if the frame has a fault."""
        expander = new_expander(max_output=length)
        try:
            output = expander.expand(frame)
        except BitrillError:
            return []
        return [output] if expander.needs_input else []

    def jobs() -> Iterator[_Job]:
        """One for each frame, for as long as they are whole and of moderate size."""
        start = 0
        for chunk in source:
            unsent.extend(chunk)
            try:
                for item in scanner.feed(chunk):
                    if isinstance(item, UnixZ):
                        return
                    if isinstance(item, End):
                        if item.length > _MAX_FRAME_SIZE:
                            return
                        size, start = scanner.offset - start, scanner.offset
                        frames.append((bytes(memoryview(unsent)[:size]), item))
                        del unsent[:size]
                        yield partial(read_frame, frames[-1][0], item.length)
            except BitrillError:
                return
            if len(unsent) > _MAX_FRAME_SIZE + _STEP:
                return

    def pieces() -> Iterator[bytes]:
        rest = new_expander()
        for output in takewhile(bool, _run_in_order(jobs(), threads)):
            frame, end = frames.popleft()
            rest.scanner.skip(len(frame), end)
            yield from output
        # One thread goes on from there. It meets any fault again, after what lies before it.
        unread = [*(frame for frame, _ in frames), bytes(unsent)]
        yield from expand_chunks(rest, chain(unread, source), _STEP)

    total = 0
    for piece in pieces():
        total += len(piece)
        if total > limit:
            raise output_limit_error(limit)
        yield piece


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


def _run_in_order(jobs: Iterable[_Job], threads: int) -> Iterator[list[bytes]]:
    pool = ThreadPoolExecutor(threads, thread_name_prefix="bitrill")
    running: deque[Future[list[bytes]]] = deque()
    try:
        for job in jobs:
            running.append(pool.submit(job))
            if len(running) > threads + 1:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
