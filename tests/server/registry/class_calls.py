"""ClassService and staging, through nothing but the generated code."""

from bitrill_proto.v1 import classes_pb2 as pb
from bitrill_proto.v1 import classes_pb2_grpc, codebooks_pb2
from tests.server.wire import selector


def _call(wire, rpc, **fields):
    method = getattr(classes_pb2_grpc.ClassServiceStub(wire.channel), rpc)
    return method(getattr(pb, f"{rpc}Request")(**fields), metadata=wire.metadata, timeout=120)


def stage(wire, book, **start):
    stream = wire.open(wire.registry.PutCodebook, codebooks_pb2.PutCodebookRequest)
    stream.send(guarded_start={"stage": True, **start}).send(data=book.to_bytes())
    return stream.finish()[0].codebook


def train(wire, name, samples, **start):
    stream = wire.open(wire.registry.TrainCodebook, codebooks_pb2.TrainCodebookRequest)
    stream.send(guarded_start={"name": name, **start}).send(data={"chunks": samples})
    return stream.finish()[0].codebook


def promote(wire, reference, **fields):
    return _call(wire, "Promote", codebook=selector(reference), **fields).info


def rollback(wire, name, **fields):
    return _call(wire, "Rollback", name=name, **fields).info


def resume(wire, name):
    return _call(wire, "ResumeLearning", name=name).info


def get_class(wire, name):
    return _call(wire, "GetClass", name=name)


def list_classes(wire, **fields):
    return _call(wire, "ListClasses", **fields)


def current(wire, name):
    return get_class(wire, name).info.current.version


def history(wire, name):
    """Oldest first, each as its action, its version and the current version after it."""
    return [
        (pb.ClassAction.Name(each.action).split("_")[-1].lower(), each.version, each.current_after)
        for each in reversed(get_class(wire, name).history)
    ]


def report(wire, name, *counts, **fields):
    """Each count is a version, messages, plain bytes and coded bytes."""
    names = "version", "messages", "plain_bytes", "coded_bytes"
    counts = [dict(zip(names, count, strict=True)) for count in counts]
    return _call(wire, "Report", name=name, counts=counts, **fields)


def usage(wire, name, **fields):
    """Messages, plain bytes and coded bytes by version, summed in case the hour has turned."""
    sums = {}
    for row in _call(wire, "GetUsage", name=name, **fields).usage:
        before = sums.get(row.version, (0, 0, 0))
        figures = row.messages, row.plain_bytes, row.coded_bytes
        sums[row.version] = tuple(map(sum, zip(before, figures, strict=True)))
    return sums
