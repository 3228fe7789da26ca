"""The buttons. Each leads to a page that asks first, whose form then makes the change."""

import re
from collections.abc import Mapping
from urllib.parse import parse_qsl

from aiohttp import web

from bitrill_proto.v1 import classes_pb2 as pb
from bitrill_proto.v1 import common_pb2
from bitrill_server._access.tokens import WRITE
from bitrill_server._console.rendering import page, redirect
from bitrill_server._errors import bad_request
from bitrill_server._http.call import HttpCall

ACTIONS = "promote|rollback|resume"
_LARGEST_FORM = 8 << 10


async def read_form(call: HttpCall) -> dict[str, str]:
    return dict(parse_qsl((await call.read_body(_LARGEST_FORM)).decode(errors="replace")))


async def ask(call: HttpCall) -> web.Response:
    name, action = call.request.match_info["name"], call.request.match_info["action"]
    call.caller.need(WRITE, "changing a class")
    request = pb.GetClassRequest(name=name)
    info = (await call.resources.classes.get_class(call.caller, call.identity, request)).info
    if action == "rollback" and not info.HasField("rollback_version"):
        raise bad_request(f"{name} has no earlier version to go back to")
    target = (
        _version(call.request.query, "version") if action == "promote" else info.rollback_version
    )
    return page(call, "confirm", info=info, action=action, target=target)


async def act(call: HttpCall) -> web.Response:
    """If the current version is no longer the one that the user saw, nothing changes."""
    name, action = call.request.match_info["name"], call.request.match_info["action"]
    call.caller.need(WRITE, "changing a class")
    form, classes, who = await read_form(call), call.resources.classes, (call.caller, call.identity)
    if action == "promote":
        chosen = common_pb2.CodebookSelector(name=name, version=_version(form, "version"))
        seen = _version(form, "seen")
        await classes.promote(*who, pb.PromoteRequest(codebook=chosen, expected_version=seen))
    elif action == "rollback":
        seen = _version(form, "seen")
        await classes.rollback(*who, pb.RollbackRequest(name=name, expected_version=seen))
    else:
        await classes.resume_learning(*who, pb.ResumeLearningRequest(name=name))
    return redirect(call.request, f"classes/{name}")


def _version(fields: Mapping[str, str], name: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", fields.get(name, "")):
        raise bad_request(f"the field '{name}' must be a version number")
    return int(fields[name])
