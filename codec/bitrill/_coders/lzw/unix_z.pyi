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
    def finish(self) -> None:
        """Call once `needs_input` is true and there is no more. Raises if a cut can be seen."""
