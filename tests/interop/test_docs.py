"""Runs the examples of the manual, page by page.

An `sh` or a `python` block is run. A `text` block right after it is what it must print, where `…` stands for
anything within a line. A `shell` block builds or deploys something, and is not run.
"""

import os
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass

import openpyxl
import pytest
from harness import GNMIC, LIGHTPATH, ROOT, TOOLS, fetch, free_address, run, until

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"
EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)
GNMI, HTTP, PROMETHEUS = "127.0.0.1:57400", "127.0.0.1:8080", "127.0.0.1:9090"

# A stream has no end, so it is stopped once it has printed a line.
PRELUDE = """
set -eu -o pipefail
lightpath() {{
    case "$1" in
    apply | compute | defrag | link | report | trace | tunnel | what-if) set -- "$@" --server {address} ;;
    esac
    {lightpath} "$@"
}}
gnmic() {{
    case " $* " in
    *" --mode once "*) {gnmic} "$@" ;;
    *" subscribe "*)
        exec 3< <(exec {gnmic} "$@" < /dev/null 2> /dev/null)
        stream=$!
        grep -m 1 . <&3
        kill $stream || true
        ;;
    *) {gnmic} "$@" ;;
    esac
}}
"""


@dataclass
class Example:
    language: str
    code: str
    output: str


def examples_of(page):
    return [Example(*parts) for parts in EXAMPLE.findall(page.read_text())]


def lines_of(output):
    """Releases of gnmic differ in whether a path starts with a slash, and in the empty lines between replies."""
    return [line.rstrip().removeprefix("/") for line in output.splitlines() if line.strip()]


def check_output(example, printed):
    expected = lines_of(example.output)
    found = lines_of(printed)
    for number, line in enumerate(expected[: len(found)]):
        if re.fullmatch(re.escape(line).replace("…", ".*"), found[number]):
            found[number] = line
    assert found == expected, example.code


class Reader:
    """Follows a page in a folder of its own. Free ports stand in for those that the page names."""

    def __init__(self, start, folder):
        self.start = start
        self.folder = folder
        self.addresses = {usual: free_address() for usual in [GNMI, HTTP, PROMETHEUS]}
        for name in ["examples", "deploy"]:
            os.symlink(ROOT / name, folder / name)

    def localized(self, text):
        for usual, free in self.addresses.items():
            text = text.replace(usual, free)
        return text

    def serve(self, *flags):
        """Returns the first lines that the server prints."""
        listeners = {"LIGHTPATH_LISTEN": self.addresses[GNMI], "LIGHTPATH_HTTP": self.addresses[HTTP]}
        server = self.start(LIGHTPATH, "serve", *flags, env=listeners, cwd=self.folder)
        return "".join(server.stdout.readline() for _ in range(3))

    def execute(self, example):
        prelude = PRELUDE.format(
            address=self.addresses[GNMI], lightpath=shlex.quote(str(LIGHTPATH)), gnmic=shlex.join(map(str, GNMIC))
        )
        commands = {"sh": ["bash", "-c", prelude + example.code], "python": [sys.executable, "-c", example.code]}
        done = subprocess.run(
            commands[example.language],
            cwd=self.folder,
            env=os.environ | {"PATH": f"{TOOLS}:{os.environ['PATH']}"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0, example.code + done.stdout
        if example.output:
            check_output(example, done.stdout)
        return True

    def follow(self, written):
        example = Example(written.language, self.localized(written.code), self.localized(written.output))
        if example.code.startswith("lightpath serve"):
            check_output(example, self.serve(*shlex.split(example.code)[2:]))
        elif example.code.startswith("prometheus"):
            self.start(*shlex.split(example.code), cwd=self.folder, stderr=subprocess.DEVNULL)
        elif example.code.startswith("promtool query"):
            # Prometheus has the answer only after it has scraped.
            until(lambda: self.execute(example))
        else:
            self.execute(example)

    def assert_all_is_up(self):
        metrics = fetch(f"http://{self.addresses[HTTP]}/metrics")
        assert 'lightpath_tunnels{state="down"} 0' in metrics


@pytest.fixture
def reader(start, tmp_path):
    return Reader(start, tmp_path)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page != TUTORIAL and examples_of(page)], ids=lambda page: page.name
)
def test_the_examples_work_beside_the_demo(page, reader):
    reader.serve("--demo")
    for example in examples_of(page):
        reader.follow(example)
    reader.assert_all_is_up()


def save_tables(page, sheet_names, file):
    """The first tables of a page as a workbook."""
    workbook = openpyxl.Workbook()
    tables = re.findall(r"(?:^\|.*\n)+", page.read_text(), re.MULTILINE)
    for name, table in zip(sheet_names, tables, strict=False):
        sheet = workbook.create_sheet(name)
        header, _rule, *rows = table.splitlines()
        for row in [header, *rows]:
            sheet.append([cell.strip() for cell in row.strip("|").split("|")])
    workbook.save(file)


def test_the_tutorial_works_from_its_own_tables(reader):
    save_tables(TUTORIAL, ["Nodes", "Links"], reader.folder / "sites.xlsx")
    for example in examples_of(TUTORIAL):
        reader.follow(example)
    reader.assert_all_is_up()

    files = [reader.folder / "sites.xlsx", ROOT / "examples/network.xlsx"]
    of_tables, of_example = (run(LIGHTPATH, "import", file, "--network-id", "portugal") for file in files)
    assert of_tables == of_example


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text())
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors_of(target)
