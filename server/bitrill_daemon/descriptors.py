"""The limit on open files, which counts sockets too."""

import resource
from contextlib import suppress

_PLENTY = 65536


def allow_many_sockets() -> None:
    """The usual soft limit of 1,024 is too low for a socket for each request in flight."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _PLENTY if hard == resource.RLIM_INFINITY else min(_PLENTY, hard)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
