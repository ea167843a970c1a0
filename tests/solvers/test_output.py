"""Output loses nothing, and a failure to write is one line."""

import os
import subprocess
import sys

import pytest

from solvers.output import write_atomically

COMMAND = [sys.executable, "-c", "import sys; from solvers.cli import main; sys.exit(main())"]
DENSITY = [*COMMAND, "density", "--alpha", "4"]
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses /dev and POSIX modes")


def write(path, text="new"):
    with write_atomically(path) as draft:
        draft.write_text(text)


def test_a_redirected_stdout_is_appended_to(tmp_path):
    log = tmp_path / "log"
    log.write_text("earlier\n")
    with log.open("a") as stream:
        subprocess.run([*DENSITY, "--csv", "/dev/stdout"], stdout=stream, check=True)
    lines = log.read_text().splitlines()
    assert lines[0] == "earlier" and sum("," in line for line in lines) > 100


def test_a_file_keeps_its_mode_and_a_read_only_one_is_refused(tmp_path):
    path = tmp_path / "private"
    path.write_text("old")
    path.chmod(0o600)
    write(path)
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)
    path.chmod(0o444)
    with pytest.raises(ValueError, match="read-only"):
        write(path, "newer")
    assert path.read_text() == "new"


def test_a_loop_of_links_is_refused(tmp_path):
    (tmp_path / "a").symlink_to("b")
    (tmp_path / "b").symlink_to("a")
    with pytest.raises(ValueError, match="symbolic links"):
        write(tmp_path / "a")


def test_a_full_disk_is_one_line():
    with open("/dev/full", "w") as full:
        result = subprocess.run(DENSITY, stdout=full, stderr=subprocess.PIPE, text=True)
    assert result.returncode == 2
    assert result.stderr == "wishart: error: cannot write the output: No space left on device\n"


def test_a_closed_stdout_is_one_line():
    result = subprocess.run(DENSITY, preexec_fn=lambda: os.close(1), stderr=subprocess.PIPE, text=True)
    assert (result.returncode, result.stderr) == (2, "wishart: error: standard output is closed\n")


def test_a_report_reaches_an_ascii_terminal(tmp_path):
    rows = [f"{i % 7},{i * i % 11},{i**3 % 13},1" for i in range(40)]
    (tmp_path / "t.csv").write_text("\n".join(["a,b,c,\N{POUND SIGN}", *rows]), encoding="utf-8")
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    result = subprocess.run([*COMMAND, "analyze", tmp_path / "t.csv"], env=environment, capture_output=True)
    assert result.returncode == 0 and rb"\xa3" in result.stdout + result.stderr
