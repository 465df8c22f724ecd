"""Files reach the disk as whole sets, whatever goes wrong and whoever else is writing."""

import errno
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import mortlab as ml
from mortlab.compendium.ledger.ledger import Entry, read_ledger
from mortlab.compendium.record.outputs import LEDGER, Outputs, publish
from mortlab.compendium.record.replacing import check_writable


def outputs(version, *figures):
    claim = Entry("mine.one", "mine", "Table 1", "1", version, "0", "not checked", "")
    content = version.encode()
    made = dict.fromkeys([*(f"{name}.png" for name in figures), "table.csv"], content)
    return Outputs("mine", made, {"mine": content}, [claim])


def files(root):
    return {
        path.relative_to(root).as_posix(): path.read_bytes() for path in root.rglob("*") if path.is_file()
    }


@pytest.mark.parametrize(
    ("step", "error", "message"),
    [
        ("write_bytes", OSError(errno.ENOSPC, "No space left on device"), "No space left"),
        ("replace", PermissionError(errno.EACCES, "Permission denied"), "open in another program"),
        ("replace", KeyboardInterrupt(), None),
    ],
    ids=["a full disk", "a file held by a spreadsheet", "Ctrl-C"],
)
@pytest.mark.parametrize("victim", ["table.csv", "claims.csv"])
@pytest.mark.parametrize("links", [True, False], ids=["with hard links", "without"])
def test_a_failure_leaves_the_old_set(tmp_path, monkeypatch, step, error, message, victim, links):
    publish(outputs("old", "kept", "dropped"), tmp_path)
    before, original = files(tmp_path), getattr(Path, step)

    def failing(path, argument):
        if victim in path.name and path.suffix == ".new":
            raise error
        return original(path, argument)

    def no_links(path, target):
        raise OSError(errno.EPERM, "Operation not permitted")

    with monkeypatch.context() as patch:
        patch.setattr(Path, step, failing)
        if not links:
            patch.setattr(Path, "hardlink_to", no_links)
        with pytest.raises(
            ml.DataError if message else KeyboardInterrupt, match=message and f"{victim}.*{message}"
        ):
            publish(outputs("new", "kept", "added"), tmp_path)
    assert files(tmp_path) == before

    publish(outputs("new", "kept", "added"), tmp_path)
    assert sorted(path.name for path in tmp_path.glob("figures/mine/*")) == ["added.png", "kept.png"]
    assert b"old" not in b"".join(files(tmp_path).values())


def test_a_full_disk_is_noticed_beforehand(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=100_000))
    with pytest.raises(ml.DataError, match=r"not made yet: its disk has only 0\.1 MB free"):
        check_writable([tmp_path / "not made yet"], [], 2_000_000)
    assert not list(tmp_path.iterdir())


def test_two_runs_at_once_lose_no_rows(tmp_path):
    code = """
import sys
from pathlib import Path
from mortlab.compendium.ledger.ledger import Entry
from mortlab.compendium.record.outputs import Outputs, publish
print(flush=True), input()
for number in range(30):
    name = f"{sys.argv[1]}{number}"
    publish(Outputs(name, claims=[Entry(name, name, "", "1", "1", "0", "not checked", "")]), Path("out"))
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": tmp_path, "bufsize": 0}
    writers = [subprocess.Popen([sys.executable, "-c", code, name], **pipes) for name in "ab"]
    for writer in writers:
        writer.stdout.readline()
    for writer in writers:
        writer.stdin.write(b"\n")
    for writer in writers:
        writer.communicate(timeout=120)
    assert len(read_ledger(tmp_path / "out" / LEDGER)) == 60
