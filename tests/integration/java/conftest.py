from functools import partial
from pathlib import Path

import pytest

from tests.integration.java.jobs import JAR, in_java
from tests.integration.programs import run


@pytest.fixture(scope="package")
def classes(tmp_path_factory):
    assert JAR.exists(), "`make java` builds it"
    folder = tmp_path_factory.mktemp("classes")
    run("javac", "-cp", JAR, "-d", folder, Path(__file__).parent / "Driver.java")
    return folder


@pytest.fixture(params=["native", "pure"])
def java(request, classes):
    """Does a list of jobs in a new JVM, through JNI or in pure Java."""
    return partial(in_java, classes=classes, path=request.param)
