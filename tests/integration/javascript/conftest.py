import json
import re
import shutil

import pytest

from tests.golden import files
from tests.integration.programs import ROOT, run

PACKAGE = ROOT / "client/js"


@pytest.fixture(scope="package")
def project(tmp_path_factory):
    """A user's project, with the packed tarball installed and this folder's scripts beside it."""
    folder = tmp_path_factory.mktemp("project")
    assert (PACKAGE / "dist").is_dir(), "`make js` builds it"
    (packed,) = json.loads(run("npm", "pack", "--json", "--pack-destination", folder, cwd=PACKAGE))
    (folder / "package.json").write_text('{"type": "module"}')
    run("npm", "install", "--offline", "--no-audit", f"./{packed['filename']}", cwd=folder)
    assert [path.name for path in folder.glob("node_modules/[!.]*")] == ["bitrill"]
    tools = json.loads((PACKAGE / "package.json").read_text())["devDependencies"]
    for tool in {name.split("/")[0] for name in tools}:
        (folder / "node_modules" / tool).symlink_to(PACKAGE / "node_modules" / tool)
    shutil.copytree(PACKAGE / "test", folder, dirs_exist_ok=True)
    for name in ("orders-1", "orders-2"):
        shutil.copy(files.codebook_path(name), folder)
    return folder


def run_tests(project, name, node="node", **options):
    """Run one of the package's own test files."""
    report = run(node, "--expose-gc", "--test-reporter=tap", name, cwd=project, **options)
    assert re.search(rb"# pass [1-9]\d*\n# fail 0\n# cancelled 0\n", report)
