"""The manual, the command, and the agreement of the two crates."""

import doctest
import re
import subprocess
import sys
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

import branescope


@pytest.mark.parametrize("page", ["docs/python.md", "README.md"])
def test_the_examples_print_what_the_page_shows(project: Path, page: str) -> None:
    blocks = re.findall(r"```pycon\n(.*?)```", (project / page).read_text(), re.DOTALL)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(
        examples
    )
    assert (failed, attempted > 0) == (0, True)


def test_the_command_has_its_version_and_its_exit_statuses(
    executable: Path, command: Callable[[str], str]
) -> None:
    assert command("--version") == f"branescope {branescope.__version__}\n"
    for arguments, status in (["run", "nothing"], 1), (["run", b"\xff"], 1), (["--nothing"], 2):
        ended = subprocess.run([executable, *arguments], capture_output=True)
        assert (ended.returncode, ended.stderr[:6]) == (status, b"error:")


def test_the_command_starts_without_pandas() -> None:
    program = "import sys, branescope.__main__; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_the_wheel_is_built_like_the_command(project: Path) -> None:
    def read(path: str) -> dict[str, Any]:
        return tomllib.loads((project / path).read_text())

    def locked(path: str) -> set[tuple[str, str]]:
        return {(it["name"], it["version"]) for it in read(path)["package"]}

    for profile in "dev", "release":
        assert (
            read("python/Cargo.toml")["profile"][profile] == read("Cargo.toml")["profile"][profile]
        )
    ours, roots = locked("python/Cargo.lock"), locked("Cargo.lock")
    assert {name for name, _ in ours - roots}.isdisjoint(name for name, _ in roots)
