"""Errors of the service. Errors of the data are the library's own classes."""

from bitrill import BitrillError


class ServiceError(BitrillError):
    """Base of the errors that come from using a server. It is also raised for a server's bug."""


class UnavailableError(ServiceError):
    """The server cannot be reached, is shutting down, or cannot reach its database."""


class ResumeError(UnavailableError):
    """A stream broke at a point from which it cannot be resumed."""


class DeadlineError(ServiceError, TimeoutError):
    """The call took longer than its timeout."""


class AccessError(ServiceError):
    """The token is missing or unknown, or lacks a scope."""


class BusyError(ServiceError):
    """The server has no stream or memory to spare now. A later call may succeed."""


class RetiredCodebookError(ServiceError):
    """The codebook is retired, so it cannot be used to compress new data."""


class CodebookConflictError(ServiceError):
    """Another codebook has this version or id prefix, or the class was changed meanwhile."""


# The temporary failures, after which the same call may succeed later.
OUTAGES = (UnavailableError, DeadlineError, BusyError)


class _FetchTimedOutError(UnavailableError, DeadlineError):
    pass


class _FetchRefusedError(UnavailableError, BusyError):
    pass


def as_unavailable(outage: ServiceError, message: str) -> UnavailableError:
    """Return an UnavailableError that is also an instance of the outage's own class.

    A reader then needs to catch only one class in order to retry.
    """
    if isinstance(outage, DeadlineError):
        return _FetchTimedOutError(message)
    return (_FetchRefusedError if isinstance(outage, BusyError) else UnavailableError)(message)
