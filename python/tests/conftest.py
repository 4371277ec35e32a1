"""What several tests need."""

import io
import shlex
import subprocess
import sysconfig
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import pytest

from branescope import Model


@pytest.fixture(autouse=True)
def folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """Give each test a working folder of its own."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def project() -> Path:
    return Path(__file__).parents[2]


@pytest.fixture
def executable() -> Path:
    """The command that the wheel has installed."""
    return Path(sysconfig.get_path("scripts"), "branescope")


@pytest.fixture
def command(executable: Path) -> Callable[[str], str]:
    def output(line: str) -> str:
        arguments = [executable, *shlex.split(line)]
        return subprocess.run(arguments, check=True, capture_output=True, text=True).stdout

    return output


@pytest.fixture
def assert_printed(command: Callable[[str], str]) -> Callable[[pd.DataFrame, str], None]:
    """Compare a table with what a command prints, to the last bit."""

    def compare(table: pd.DataFrame, line: str) -> None:
        printed = pd.read_csv(io.StringIO(command(line)))
        assert len(printed) > 0
        pd.testing.assert_frame_equal(table, printed, check_dtype=False, check_exact=True)

    return compare


@pytest.fixture
def decay(folder: Path) -> Model:
    """A model with few states, in the file `decay.brane`."""
    path = folder / "decay.brane"
    path.write_text(
        "param n = 10  rate k = 1  molecule X  rule decay: X -> 0 at k  init n * X  observe x = X"
    )
    return Model.open(path)
