"""Packs codebooks for HTTP, each once, and keeps the results."""

import asyncio
import io
from time import perf_counter
from weakref import WeakValueDictionary

from bitrill import Compressor
from bitrill._engine import MAX_UNPACKED_SIZE, coder_named, slices
from bitrill_server._http.call import HttpCall
from bitrill_server._registry.entries import Entry

_CODER = coder_named("mix")
_STEP = 64 << 10
_SECONDS_A_BYTE = 1e-7
_ITEM_MEMORY = 512


class Packer:
    def __init__(self) -> None:
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def file_of(self, call: HttpCall, entry: Entry) -> bytes:
        """The packed file, or the plain one if it is too large to pack."""
        async with self._turns.setdefault(entry.id, asyncio.Lock()):
            if cached := call.resources.packed.get(entry.id):
                packed = cached[1]
            else:
                [book] = await call.use_codebooks([entry])
                if entry.size > MAX_UNPACKED_SIZE:
                    return book.to_bytes()
                packed = await _pack(call, book.to_bytes())
                call.resources.packed.put(entry.id, (entry.id, packed), len(packed) + _ITEM_MEMORY)
        call.codebooks = [entry]  # so that a purge ends the download
        call.memory.hold_codebooks([(f"packed {entry.id}", len(packed))])
        return packed


async def _pack(call: HttpCall, content: bytes) -> bytes:
    """The same bytes as `Codebook.to_bytes(packed=True)`, made in slices."""
    call.memory.hold_model(_CODER.memory(_CODER.settle({})) + len(content), "packing the codebook")
    compressor, source, packed = Compressor(_CODER.name), io.BytesIO(content), io.BytesIO()

    def advance(deadline: float) -> bool:
        while piece := source.read(_STEP):
            packed.write(compressor.compress(piece))
            if perf_counter() > deadline:
                return False
        packed.write(compressor.flush())
        return True

    cost = slices.Cost(len(content) * _SECONDS_A_BYTE, _STEP * _SECONDS_A_BYTE)
    while not await call.run(advance, cost):
        pass
    call.memory.hold_model(0, "packing the codebook")
    return packed.getvalue()
