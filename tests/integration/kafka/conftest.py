import shutil
from pathlib import Path

import pytest

import bitrill
from bitrill_client import Client
from tests.integration.kafka.programs import JARS, Programs
from tests.integration.programs import run
from tests.servers import Server

_INSTALL = "org.apache.maven.plugins:maven-install-plugin:3.1.4:install-file"


@pytest.fixture(scope="session")
def project(tmp_path_factory):
    """The class path of a fresh Maven project, less Kafka's jars."""
    folder = tmp_path_factory.mktemp("project")
    shutil.copytree(Path(__file__).with_name("project"), folder, dirs_exist_ok=True)

    # It shares the user's downloads, but the jars under test are installed only here.
    repository = folder / "repository"
    repository.mkdir()
    for group in Path.home().glob(".m2/repository/*"):
        if group.name != "bitrill":
            (repository / group.name).symlink_to(group)

    (folder / ".mvn").mkdir()
    (folder / ".mvn/jvm.config").write_text("-XX:TieredStopAtLevel=1 -XX:+UseSerialGC\n")

    def maven(*arguments):
        settings = (f"-Dmaven.repo.local={repository}", f"-Dbitrill.version={bitrill.__version__}")
        run("mvn", "--batch-mode", *settings, *arguments, cwd=folder)

    for jar in JARS:
        assert jar.exists(), "`make java` builds it"
        maven(_INSTALL, f"-Dfile={jar}")
    maven("compile", "dependency:copy-dependencies", "-DincludeGroupIds=bitrill")
    return [folder / "target/classes", folder / "target/dependency/*"]


@pytest.fixture(scope="session")
def registry(tmp_path_factory):
    folder = tmp_path_factory.mktemp("registry")
    with Server(folder, http_listen="127.0.0.1:0", learn="learned-*") as server:
        yield server


@pytest.fixture
def client(registry):
    with Client(registry.address, cache_dir=None) as client:
        yield client


@pytest.fixture
def programs(tmp_path):
    with Programs(tmp_path) as programs:
        yield programs
