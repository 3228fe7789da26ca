class Turn:
    """A lock that threads wait for, and that raises RuntimeError if its holder asks again.

    A signal handler runs on a thread that may hold the lock, so it would otherwise wait for ever.
    """

    def __init__(self, guarded: str) -> None:
        """`guarded` is the name of what it guards, for the error."""

    def __enter__(self) -> None: ...
    def __exit__(self, kind: object, error: object, traceback: object, /) -> None: ...
