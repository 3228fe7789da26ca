"""Tokens, scopes and TLS, and what must never reach a log or an error."""

import grpc
import pytest
from google.protobuf import descriptor_pb2
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

import bitrill
from tests.server.certificates import write_certificates
from tests.server.wire import TIMEOUT, Wire, refused
from tests.servers import Server, wait_for

TOKENS = {scope: f"{scope}-0123456789abcdef" for scope in ("code", "read", "write", "relay")}
EVERYTHING, CODE_AND_READ = "all-0123456789abcdef", "both-0123456789abcdef"
SECRET = b"card 4111-1111-1111-1111 of Mx Confidential\n"
WITH_SAMPLE = bitrill.Codebook.train("sampled", [SECRET] * 50)
COUNTS_ONLY = bitrill.Codebook.train("counted", [b"only counts"], sample_size=0)

SCOPES = {
    "code": {"Compress", "Expand", "CompressRecords", "ExpandRecords", "GetCapabilities"},
    "read": {"GetCodebook", "ListCodebooks", "GetClass", "ListClasses", "GetUsage", "Report"},
    "write": {"PutCodebook", "TrainCodebook", "RetireCodebook", "PurgeCodebook"}
    | {"Promote", "Rollback", "ResumeLearning"},
    "relay": {"Relay"},
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Its token file is as Windows PowerShell would write it."""
    folder = tmp_path_factory.mktemp("guarded")
    lines = [f"  {token}\t{scope.title()} " for scope, token in TOKENS.items()]
    lines += ["", "# the rest", f"{CODE_AND_READ} code, read  # a reader", EVERYTHING]
    (folder / "tokens").write_text("\n".join(lines), "utf-16", newline="\r\n")
    with Server(folder, auth_file=folder / "tokens") as guarded, Wire(guarded, EVERYTHING) as wire:
        wire.put(WITH_SAMPLE)
        wire.put(COUNTS_ONLY)
        yield guarded


@pytest.fixture(scope="module")
def methods(server):
    """The path of every RPC that the server's reflection admits to."""
    with Wire(server, EVERYTHING) as wire:

        def ask(**question):
            request = reflection_pb2.ServerReflectionRequest(**question)
            stub = reflection_pb2_grpc.ServerReflectionStub(wire.channel)
            (answer,) = stub.ServerReflectionInfo(iter([request]), metadata=wire.metadata)
            return answer

        def services_beside(name):
            files = ask(file_containing_symbol=name).file_descriptor_response.file_descriptor_proto
            file = descriptor_pb2.FileDescriptorProto.FromString(files[0])
            return {f"{file.package}.{service.name}": service for service in file.service}

        return [
            f"/{service.name}/{method.name}"
            for service in ask(list_services="").list_services_response.service
            for method in services_beside(service.name)[service.name].method
        ]


def refusals(server, methods, authorization, status):
    """The names of the RPCs that answer an empty request with this status."""
    metadata = [("authorization", authorization)] if authorization else []
    found = set()
    with Wire(server) as wire:
        for path in methods:
            call = wire.channel.stream_stream(path)(iter([b""]), TIMEOUT, metadata)
            if path.endswith("/Watch"):
                next(call)
                call.cancel()
                continue
            try:
                list(call)
            except grpc.RpcError as error:
                if error.code().name == status:
                    found.add(path.rpartition("/")[2])
    return found


@pytest.mark.parametrize(
    "authorization",
    [None, "Bearer", EVERYTHING, f"Basic {EVERYTHING}", f"Bearer {EVERYTHING[:-1]}"],
)
def test_every_rpc_but_health_needs_a_token(server, methods, authorization):
    guarded = {path.rpartition("/")[2] for path in methods if "grpc.health" not in path}
    assert guarded == {"ServerReflectionInfo"}.union(*SCOPES.values())
    assert refusals(server, methods, authorization, "UNAUTHENTICATED") == guarded


@pytest.mark.parametrize("scope", SCOPES)
def test_a_scope_opens_its_own_rpcs_and_no_others(server, methods, scope):
    others = set().union(*SCOPES.values()) - SCOPES[scope]
    assert refusals(server, methods, f"bearer {TOKENS[scope]}", "PERMISSION_DENIED") == others


def test_health_needs_no_token(wire):
    assert wire.health() == "SERVING"


def test_every_way_to_a_sample_needs_the_read_scope(server):
    frame = bitrill.compress(SECRET, codebook=WITH_SAMPLE)
    tagged, bare = (
        bitrill.RecordCodec(WITH_SAMPLE, tagged=tagged).compress(SECRET) for tagged in (True, False)
    )
    ways = [
        lambda wire: wire.compress(SECRET, "mix", "sampled"),
        lambda wire: wire.compress(SECRET, "lzw", f"#{WITH_SAMPLE.id}", resumed=True),
        lambda wire: wire.expand(frame),
        lambda wire: wire.expand(bitrill.compress(b"first", codebook=COUNTS_ONLY) + frame),
        lambda wire: wire.compress_records([SECRET], "sampled"),
        lambda wire: wire.expand_records([bare], "sampled@1", bare=True),
    ]
    with Wire(server, CODE_AND_READ) as reader, Wire(server, TOKENS["code"]) as coder:
        for way in ways:
            assert way(reader)  # which also leaves the primed model in the cache
            with refused("PERMISSION_DENIED", "PERMISSION_DENIED", "holds a sample"):
                way(coder)
        assert reader.expand_records([tagged]) == [SECRET]
        assert coder.expand_records([tagged]) == ["PERMISSION_DENIED"]

        assert reader.codebook_used("auto", SECRET) == "sampled@1"
        assert coder.codebook_used("auto", SECRET) != "sampled@1"
        assert coder.codebook_used("counted") == "counted@1"


def test_no_token_and_no_data_reaches_a_log_an_error_or_a_metric(server):
    logged, errors, wrong = len(server.events("call")), [], "wrong-0123456789abcdef"
    damaged = bitrill.compress(SECRET, "rle")[:-1] + b"?"
    with Wire(server, EVERYTHING) as wire, Wire(server, wrong) as stranger:
        assert wire.expand(wire.compress(SECRET, "mix", "sampled")) == SECRET
        failures = [
            lambda: stranger.compress(SECRET),
            lambda: wire.expand(SECRET),
            lambda: wire.expand(damaged),
            lambda: wire.put(SECRET),
            lambda: wire.put(WITH_SAMPLE.to_bytes()[:-1]),
        ]
        for failure in failures:
            with pytest.raises(grpc.RpcError) as caught:
                failure()
            errors.append(caught.value.details())
        with refused("INVALID_ARGUMENT"):
            wire.start_compress(SECRET.decode())  # a name goes back to its caller, and no further
    wait_for(lambda: len(server.events("call")) >= logged + len(failures) + 3)
    everything = server.log() + repr(errors) + repr(server.samples())
    for secret in ("0123456789abcdef", "4111-1111", "Confidential"):
        assert secret not in everything


@pytest.mark.parametrize("mutual", [False, True], ids=["tls", "mutual"])
def test_tls_admits_only_the_right_clients(tmp_path, mutual):
    pem = write_certificates(tmp_path)

    def credentials(ca, owner=None):
        files = [ca, f"{owner}-key", owner] if owner else [ca]
        return grpc.ssl_channel_credentials(*((pem / file).read_bytes() for file in files))

    welcome, unwelcome = [credentials("ca", "client")], [None, credentials("other-ca", "client")]
    (unwelcome if mutual else welcome).extend([credentials("ca"), credentials("ca", "stranger")])
    for file in ("server", "server-key"):  # as Notepad saves them
        (pem / file).write_text((pem / file).read_text(), "utf-8-sig", newline="\r\n")
    with Server(
        tmp_path,
        tls_cert=pem / "server",
        tls_key=pem / "server-key",
        tls_client_ca=pem / "ca" if mutual else None,
    ) as server:
        for each in welcome:
            with Wire(server, credentials=each) as wire:
                assert wire.expand(wire.compress(SECRET)) == SECRET
        for each in unwelcome:
            with Wire(server, credentials=each) as wire, refused("UNAVAILABLE"):
                wire.capabilities()
        assert server.events("listening")[0]["tls"] == ("mutual" if mutual else "on")
