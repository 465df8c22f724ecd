"""`make` on machines that are not ready for it. Shell scripts stand in for the interpreters."""

import os
import shutil
import subprocess
import sys

import pytest

from mortlab._files import CHECKOUT

pytestmark = pytest.mark.skipif(not shutil.which("make") or os.name != "posix", reason="needs make and sh")


@pytest.fixture
def make(tmp_path):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(CHECKOUT / name, tmp_path)

    def run(*arguments, target=".venv/installed", **variables):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("UV", "PIP"))}
        environment = {**inherited, "MAKEFLAGS": "", **variables}
        command = [shutil.which("make"), target, *arguments]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    return run


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('[ "$1" = --version ] && echo Python 3.9.2 || exit 1', r"3.11 or later, but"),
        ('case "$2" in *ensurepip*) exit 1;; esac', "apt install python3-venv"),
    ],
)
def test_an_unfit_python_is_named_before_anything_is_made(make, tmp_path, body, message):
    done = make(f"PYTHON={script(tmp_path / 'python', body)}")
    assert done.returncode and message in done.stderr
    assert not (tmp_path / ".venv").exists()


@pytest.mark.parametrize(("status", "rebuilt"), [(1, True), (0, False)])
def test_only_a_venv_that_does_not_work_is_rebuilt(make, tmp_path, status, rebuilt):
    script(tmp_path / ".venv/bin/python", f"exit {status}")
    (tmp_path / ".venv/installed").touch()
    assert ("venv --clear" in make("--dry-run", f"PYTHON={sys.executable}").stdout) == rebuilt


@pytest.fixture
def install(make, tmp_path):
    """Run `make` with a pip and a uv that only write down what they were asked."""

    def run(target=".venv/installed", uv=0, pip=0, uv_at="bin/uv"):
        (tmp_path / "bin").mkdir()
        (tmp_path / "bin/touch").symlink_to(shutil.which("touch"))
        python = f"""case "$*" in
            *global.index-url) echo file:///mirror;;
            *config*) exit 1;;
            *install*) echo "pip $*" >> log; exit {pip};;
        esac"""
        script(tmp_path / ".venv/bin/python", python)
        script(tmp_path / uv_at, f'echo "uv $UV_DEFAULT_INDEX $*" >> log; exit {uv}')
        done = make(target=target, PATH=str(tmp_path / "bin"))
        calls = [line.split() for line in (tmp_path / "log").read_text().splitlines()]
        assert all("constraints.txt" in call for call in calls)
        assert (done.returncode == 0) == (tmp_path / target).exists()
        return done, calls

    return run


@pytest.mark.parametrize("uv_at", ["bin/uv", ".venv/bin/uv"])
def test_uv_installs_from_pips_index_and_leaves_out_the_test_tools(install, uv_at):
    done, (call,) = install(uv_at=uv_at)
    assert call[:2] == ["uv", "file:///mirror"] and call[-1] == "."
    assert done.returncode == 0 and "Installing" in done.stdout


def test_the_test_tools_have_a_target_of_their_own(install):
    _, calls = install(".venv/installed-test")
    assert [call[-1] for call in calls] == [".", ".[test]"]


@pytest.mark.parametrize("pip", [0, 1])
def test_pip_takes_over_where_uv_fails(install, pip):
    done, calls = install(uv=2, pip=pip)
    assert [(call[0], call[-1]) for call in calls] == [("uv", "."), ("pip", ".")]
    assert "with pip" in done.stdout and bool(done.returncode) == bool(pip)


def test_a_missing_uv_is_fetched_with_pip(install):
    _, calls = install(uv_at="elsewhere/uv")
    assert (calls[0][0], calls[0][-1]) == ("pip", "uv")
