"""Clients of a Bitrill server: `Client`, and its asyncio twin `AsyncClient`."""

from importlib import import_module
from typing import TYPE_CHECKING

from bitrill._engine import alias_old_modules

if TYPE_CHECKING:
    from bitrill_client._async_client import AsyncClient, AsyncCodebooks
    from bitrill_client._client import Client, Codebooks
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
    from bitrill_client._replies import Capabilities, CodebookInfo, CoderInfo
    from bitrill_client._transport.tls import Tls

__all__ = [
    "AccessError",
    "AsyncClient",
    "AsyncCodebooks",
    "BusyError",
    "Capabilities",
    "Client",
    "CodebookConflictError",
    "CodebookInfo",
    "Codebooks",
    "CoderInfo",
    "DeadlineError",
    "ResumeError",
    "RetiredCodebookError",
    "ServiceError",
    "Tls",
    "UnavailableError",
]

# The command must start without gRPC, so names load on first use.
_MODULES = ("_errors", "_transport.tls", "_replies", "_client", "_async_client")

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
