"""What the .proto files, the packaging and the docs promise."""

import re
import tomllib
from pathlib import Path

from bitrill_proto._reasons import status_of
from bitrill_proto.v1 import common_pb2, compression_pb2_grpc

ROOT = Path(__file__).parents[2]


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def test_each_reason_has_the_status_that_its_comment_and_the_docs_give():
    promised = re.findall(
        r"// ([A-Z_]+)\. .*\n(?: *//.*\n)* *(ERROR_REASON_\w+) =",
        read("proto/bitrill_proto/v1/common.proto"),
    )
    assert len(promised) == len(common_pb2.ErrorReason.keys()) - 1
    rows = read("docs/reference/protocol.md").splitlines()
    for status, reason in promised:
        assert status_of(common_pb2.ErrorReason.Value(reason)).name == status
        assert any(status in row and reason.removeprefix("ERROR_REASON_") in row for row in rows)


def test_the_dependency_floors_are_what_the_generated_code_demands():
    dependencies = tomllib.loads(read("pyproject.toml"))["project"]["dependencies"]
    header = re.search(r"Protobuf Python Version: (\S+)", Path(common_pb2.__file__).read_text())
    assert f"protobuf>={header[1]}" in dependencies
    assert f"grpcio>={compression_pb2_grpc.GRPC_GENERATED_VERSION}" in dependencies


def test_the_examples_in_the_docs_run(server):
    examples = re.findall(r"```python\n(.*?)```", read("docs/reference/client.md"), re.DOTALL)
    assert examples
    exec("\n".join(examples).replace("127.0.0.1:50051", server.address), {})
