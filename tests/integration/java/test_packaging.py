"""The jar as a new user meets it: in a Maven project outside the checkout, with the manual."""

import re
import shutil

import pytest

import bitrill
from tests.golden import files
from tests.integration.java.jobs import JAR
from tests.integration.programs import ROOT, documented, run

MESSAGE = b'{"sensor":"pump-1","state":"running"}\n'
POM = """<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>example</groupId>
  <artifactId>example</artifactId>
  <version>1</version>
  <properties>
    <maven.compiler.source>17</maven.compiler.source>
    <maven.compiler.target>17</maven.compiler.target>
  </properties>
  <dependencies>%s</dependencies>
</project>"""
PROGRAM = """package example;
import static java.nio.charset.StandardCharsets.UTF_8;
import bitrill.*;
import java.nio.file.*;
public class Example {
    public static void main(String[] arguments) throws Exception {
        %s
        System.out.println(Bitrill.usesNativeCode());
    }
}"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    dependency = documented("xml", "<artifactId>bitrill</artifactId>", "reference/java.md")
    (folder / "pom.xml").write_text(POM % dependency.replace("VERSION", bitrill.__version__))
    examples = [
        documented("java", text, "reference/java.md") for text in ("events.rill", "Codebook.load")
    ]
    source = folder / "src/main/java/example/Example.java"
    source.parent.mkdir(parents=True)
    source.write_text(PROGRAM % "".join(examples))
    packed = files.codebook("orders-1").to_bytes(packed=True)
    (folder / "orders-1.codebook").write_bytes(packed)

    shutil.copy(JAR, folder)
    (install,) = re.findall(r"mvn (.*)", documented("sh", "install-file", "reference/java.md"))
    arguments = install.replace("dist/", f"{folder}/").replace("VERSION", bitrill.__version__)
    run("mvn", "--batch-mode", *arguments.split(), cwd=ROOT)
    run("mvn", "--batch-mode", "compile", cwd=folder)
    return folder


@pytest.mark.parametrize(
    ("option", "is_native"),
    [("-ea", b"true"), ("-Dbitrill.native=false", b"false"), ("-Dbitrill.tmpdir=none", b"false")],
)
def test_the_manuals_examples_run_with_the_jar_as_a_module(project, option, is_native):
    modules = ["--module-path", JAR.name, "--add-modules", "bitrill"]
    command = [option, "-Djava.io.tmpdir=.", *modules, "-cp", "target/classes", "example.Example"]
    assert run("java", *command, cwd=project) == 2 * MESSAGE + is_native + b"\n"
    assert bitrill.decompress((project / "events.rill").read_bytes()) == MESSAGE
    assert not list(project.glob("*.so"))
