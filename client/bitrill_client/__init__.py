"""Clients of a Bitrill server: the blocking `Client`, and `AsyncClient` for asyncio."""

from importlib import import_module
from typing import TYPE_CHECKING

from bitrill._engine import alias_old_modules

if TYPE_CHECKING:
    from bitrill_client._async_client import AsyncClient
    from bitrill_client._client import Client
    from bitrill_client._codebooks.async_codebooks import AsyncCodebooks
    from bitrill_client._codebooks.codebooks import Codebooks
    from bitrill_client._codebooks.following.codec import FollowingCodec
    from bitrill_client._errors import (
        AccessError,
        BusyError,
        CodebookConflictError,
        DeadlineError,
        ResumeError,
        RetiredCodebookError,
        ServiceError,
        UnavailableError,
    )
    from bitrill_client._replies import (
        Capabilities,
        ClassEvent,
        ClassStatus,
        CodebookInfo,
        CoderInfo,
        Score,
        Usage,
    )
    from bitrill_client._transport.tls import Tls

__all__ = [
    "AccessError",
    "AsyncClient",
    "AsyncCodebooks",
    "BusyError",
    "Capabilities",
    "ClassEvent",
    "ClassStatus",
    "Client",
    "CodebookConflictError",
    "CodebookInfo",
    "Codebooks",
    "CoderInfo",
    "DeadlineError",
    "FollowingCodec",
    "ResumeError",
    "RetiredCodebookError",
    "Score",
    "ServiceError",
    "Tls",
    "UnavailableError",
    "Usage",
]

# The command must start without gRPC, so names load on first use.
_MODULES = (
    "_errors",
    "_transport.tls",
    "_replies",
    "_codebooks.following.codec",
    "_client",
    "_async_client",
)

alias_old_modules(__name__, "_tls")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in __all__:
            for module in _MODULES:
                if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                    return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
