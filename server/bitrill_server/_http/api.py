"""The routes under /v1. docs/reference/http.md describes them."""

from aiohttp import web
from google.protobuf.json_format import MessageToDict, Parse, ParseError

from bitrill import BitrillError
from bitrill._engine import naming, quote, slices
from bitrill_proto._reasons import error_message
from bitrill_proto.v1 import classes_pb2, common_pb2
from bitrill_server._access.tokens import READ, Caller
from bitrill_server._errors import Refusal, RegistryDown, bad_request
from bitrill_server._http.call import HttpCall
from bitrill_server._http.gate import Route, error_as_json
from bitrill_server._http.packing import Packer
from bitrill_server._registry.entries import Entry, Selector, check_version

# A shared cache may go on serving a codebook for this long after a purge.
_PUBLIC_CODEBOOK = "public, max-age=300, must-revalidate"
_PUBLIC_CLASS = "public, max-age=10, must-revalidate"
_PRIVATE = "private, no-cache"

# A full report is 1 MiB of messages in base64, and at most 16,384 of them.
_LARGEST_REPORT = 2 << 20
_MOST_JSON_VALUES = 20_000
_MEMORY_A_JSON_VALUE = 256
_SECONDS_A_JSON_VALUE, _SECONDS_A_JSON_BYTE = 5e-6, 1e-8


class Api:
    def __init__(self) -> None:
        self._packer = Packer()

    def routes(self) -> list[Route]:
        return [
            Route("GET", "/v1/classes/{name}", "GetClass", self._get_class),
            Route("GET", "/v1/codebooks/{id}", "GetCodebook", self._get_codebook),
            Route("POST", "/v1/classes/{name}/reports", "Report", self._report),
            Route("OPTIONS", "/v1/{rest:.*}", "Preflight", self._preflight),
            Route("*", "/v1/{rest:.*}", "Unknown", self._unknown),
        ]

    async def _get_class(self, call: HttpCall) -> web.Response:
        name, version = naming.parse_reference(call.request.match_info["name"])
        entry = await _readable(call, Selector(name, check_version(version)))
        fields = {"name": entry.name, "version": entry.version, "id": entry.id}
        answer = web.json_response({**fields, "retired": entry.retired})
        tag = f"{entry.id}-{entry.version}" + ("-retired" if entry.retired else "")
        answer = _unchanged(call, tag) or answer
        return _cacheable(answer, tag, _PUBLIC_CLASS if _is_public(call, entry) else _PRIVATE)

    async def _get_codebook(self, call: HttpCall) -> web.Response:
        selector = common_pb2.CodebookSelector(id=call.request.match_info["id"])
        entry = await _readable(call, Selector.from_message(selector))
        if (answer := _unchanged(call, entry.id)) is None:
            body = await self._packer.file_of(call, entry)
            answer = web.Response(body=body, content_type="application/octet-stream")
        lifetime = _PUBLIC_CODEBOOK if _is_public(call, entry) else _PRIVATE
        return _cacheable(answer, entry.id, lifetime)

    async def _report(self, call: HttpCall) -> web.Response:
        _need_read(call, "reporting")
        request = await _parse_report(call, await call.read_body(_LARGEST_REPORT))
        request.name = call.request.match_info["name"]
        response = await call.resources.classes.report(call.caller, call.identity, request)
        return web.json_response(MessageToDict(response, always_print_fields_with_no_presence=True))

    async def _preflight(self, _call: HttpCall) -> web.Response:
        return web.Response(status=204)

    async def _unknown(self, call: HttpCall) -> web.Response:
        problem = f"no such route: {call.request.method} {quote(call.request.path)}"
        answer = error_as_json(call, error_message(common_pb2.ERROR_REASON_BAD_REQUEST, problem))
        answer.set_status(404)
        return answer


async def _readable(call: HttpCall, selector: Selector) -> Entry:
    """A caller who may not read everything is not told whether a private codebook exists."""
    registry, public = call.resources.registry, call.settings.http_public
    if READ in call.caller.scopes:
        call.caller.need(READ, "reading a codebook")
        call.codebook = await registry.entry(selector, may_be_stale=True)
        return call.codebook
    if public is None or not (selector.id or selector.name in public):
        _need_read(call, "reading this class")
    try:
        entry = await registry.entry(selector, may_be_stale=True)
    except RegistryDown:
        raise
    except (BitrillError, Refusal):
        purged = (each for each in registry.purged.values() if each.id.startswith(selector.id))
        if selector.id and not any(_is_public(call, each) for each in purged):
            _need_read(call, "reading this codebook")
        raise
    if not _is_public(call, entry):
        _need_read(call, "reading this codebook")
    call.caller, call.codebook = Caller(frozenset({READ})), entry
    return entry


def _need_read(call: HttpCall, purpose: str) -> None:
    if not (call.caller.digest or call.caller.scopes):
        raise Refusal(
            common_pb2.ERROR_REASON_UNAUTHENTICATED,
            f"{purpose} needs a token: send the header 'Authorization: Bearer TOKEN'",
        )
    call.caller.need(READ, purpose)


def _is_public(call: HttpCall, entry: Entry) -> bool:
    return call.settings.http_public is not None and entry.name in call.settings.http_public


def _unchanged(call: HttpCall, tag: str) -> web.Response | None:
    is_known = any(each.value in (tag, "*") for each in call.request.if_none_match or ())
    return web.Response(status=304) if is_known else None


def _cacheable(answer: web.Response, tag: str, lifetime: str) -> web.Response:
    answer.etag = tag
    answer.headers["Cache-Control"] = lifetime
    return answer


async def _parse_report(call: HttpCall, body: bytes) -> classes_pb2.ReportRequest:
    # Each value takes far more memory than its text. Base64 has none of these characters.
    values = sum(map(body.count, b",[{"))
    if values > _MOST_JSON_VALUES:
        problem = f"the report has more than {_MOST_JSON_VALUES:,} JSON values"
        raise Refusal(common_pb2.ERROR_REASON_LIMIT, problem)
    call.memory.hold_messages(call.memory.messages + values * _MEMORY_A_JSON_VALUE)

    def parse(_deadline: float) -> classes_pb2.ReportRequest:
        if not body.lstrip().startswith(b"{"):
            raise bad_request("a report must be a JSON object")
        try:
            return Parse(body, classes_pb2.ReportRequest(), ignore_unknown_fields=True)
        except (ParseError, UnicodeError) as error:
            raise bad_request(f"the report is not valid: {error}") from None

    seconds = values * _SECONDS_A_JSON_VALUE + len(body) * _SECONDS_A_JSON_BYTE
    return await call.run(parse, slices.Cost(seconds, seconds))
