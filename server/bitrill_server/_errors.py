"""Why a call or a record fails."""

from bitrill import BitrillError
from bitrill_proto._reasons import error_message, reason_of
from bitrill_proto.v1 import common_pb2 as pb


class Refusal(Exception):
    """Fails a call or a record. The message goes to the caller."""

    def __init__(self, reason: pb.ErrorReason.ValueType, message: str) -> None:
        super().__init__(message)
        self.reason = reason


class Busy(Refusal):
    """The server has no room just now, because of this `setting`."""

    def __init__(self, setting: str, message: str) -> None:
        super().__init__(pb.ERROR_REASON_BUSY, message)
        self.setting = setting


class RegistryDown(Refusal):
    """The registry's database failed. Only the operator gets to see the `cause`."""

    def __init__(self, cause: str) -> None:
        super().__init__(pb.ERROR_REASON_UNAVAILABLE, "the registry's database is unavailable")
        self.cause = cause


def bad_request(problem: str) -> Refusal:
    return Refusal(pb.ERROR_REASON_BAD_REQUEST, problem)


def over_limit(setting: str, problem: str) -> Refusal:
    return Refusal(pb.ERROR_REASON_LIMIT, f"{problem} (server limit --{setting})")


def busy(setting: str, problem: str) -> Refusal:
    return Busy(setting, f"{problem}; try again later (server limit --{setting})")


def stopping() -> Refusal:
    return Refusal(pb.ERROR_REASON_UNAVAILABLE, "the server is stopping")


def describe(error: Refusal | BitrillError) -> pb.Error:
    reason = error.reason if isinstance(error, Refusal) else reason_of(error)
    return error_message(reason, str(error))
