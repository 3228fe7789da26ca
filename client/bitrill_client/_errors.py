"""Errors of the service. Errors of the data are the library's own classes."""

from bitrill import BitrillError


class ServiceError(BitrillError):
    """Base of the errors that come from using a server, and a fault of the server itself."""


class UnavailableError(ServiceError):
    """The server cannot be reached, is stopping, or has lost its registry."""


class ResumeError(UnavailableError):
    """A stream broke at a point from which it cannot go on."""


class DeadlineError(ServiceError, TimeoutError):
    """The call took longer than its timeout."""


class AccessError(ServiceError):
    """The token is missing or unknown, or lacks a scope."""


class BusyError(ServiceError):
    """The server has no stream or memory to spare now. A later call may succeed."""


class RetiredCodebookError(ServiceError):
    """The codebook is retired, so it compresses nothing new."""


class CodebookConflictError(ServiceError):
    """The registry has given this version or id prefix to another codebook."""


# The failures that may pass if the call is made again later.
OUTAGES = (UnavailableError, DeadlineError, BusyError)


class _FetchTimedOutError(UnavailableError, DeadlineError):
    pass


class _FetchRefusedError(UnavailableError, BusyError):
    pass


def as_unavailable(outage: ServiceError, message: str) -> UnavailableError:
    """An error that is still of the outage's class, so that a reader has one class to retry on."""
    if isinstance(outage, DeadlineError):
        return _FetchTimedOutError(message)
    return (_FetchRefusedError if isinstance(outage, BusyError) else UnavailableError)(message)
