"""Runs the `sh` blocks of the docs beside a demo server. `shell` blocks build or start things, and are not run."""

import os
import re
import shlex

import pytest
from harness import GNMIC, LIGHTPATH, ROOT, run

BLOCK = re.compile(r"^```sh\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if BLOCK.search(page.read_text())]
# A subscription must print something, and is then stopped.
PRELUDE = """
set -eu
lightpath() {{
    case "$1" in compute | report) set -- "$@" --server {address} ;; esac
    {lightpath} "$@"
}}
gnmic() {{
    case " $* " in
    *" subscribe "*) {{ timeout 3 {gnmic} "$@" < /dev/null || true; }} | grep . ;;
    *) {gnmic} "$@" ;;
    esac
}}
"""


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_work(page, demo, tmp_path):
    os.symlink(ROOT / "examples", tmp_path / "examples")
    script = "".join(BLOCK.findall(page.read_text())).replace("127.0.0.1:57400", demo.address)
    prelude = PRELUDE.format(
        address=demo.address, lightpath=shlex.quote(str(LIGHTPATH)), gnmic=shlex.join(map(str, GNMIC))
    )
    run("sh", "-c", prelude + script, cwd=tmp_path)
    assert "tunnel-state-down" not in str(demo.read("/te/tunnels"))
