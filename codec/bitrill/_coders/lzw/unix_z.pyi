from _typeshed import ReadableBuffer

MAGIC: bytes

class ZWriter:
    def __init__(self, max_bits: int = 16, when_full: str = "monitor") -> None: ...
    def write(self, data: ReadableBuffer, /) -> bytes:
        """The next bytes of the file. They do not depend on how calls split the data."""
    def finish(self) -> bytes: ...

class ZReader:
    @staticmethod
    def footprint() -> int:
        """The most bytes that a reader holds, apart from input that it has not used yet."""
    @property
    def needs_input(self) -> bool: ...
    def read(self, data: ReadableBuffer, /, max_length: int = -1) -> bytes:
        """Take more of the file, from its magic bytes on. After an error it stays failed."""
    def end_input(self, certain: bool = True) -> None:
        """Settle the width of a short 9-bit file by what is at hand. More output may follow.

        Unless the end is `certain`, it settles only on the width that gzip would read.
        """
    def finish(self) -> None:
        """Call once all output is read, also after `end_input`. Raises if a cut can be seen."""
