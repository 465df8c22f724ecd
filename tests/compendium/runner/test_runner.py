"""The runner, on small notebooks in a scratch clone, through the command line."""

import os
import signal
import sys
import time
from pathlib import Path

import nbformat
import psutil
import pytest

from mortlab.compendium.ledger import ledger
from mortlab.compendium.record import documents
from mortlab.compendium.record.documents import Document, Provenance
from mortlab.compendium.runner import kernels

HOLDS = ["reproduced", "differs", "reproduced"]


def prose(path):
    return " ".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown")


def test_a_default_run_refreshes_the_record_and_repeats_it_exactly(clone, tmp_path):
    record = clone.record()
    assert sorted(record) == [
        f"figures/{clone.NAME}/rates.png",
        f"notebooks/{clone.NAME}.ipynb",
        f"results/{clone.NAME}/rates.csv",
        "results/claims.csv",
        "results/findings.csv",
    ]
    assert clone.statuses() == HOLDS
    assert record["results/findings.csv"].decode().splitlines() == [
        "id,publication,kind,weight,statement,claims",
        "mazza.rounding,mazza,rounding,cosmetic,A third is rounded up.,mazza.third",
    ]
    assert "publication's case" in prose(clone.path)
    facts = Document.read(clone.path).provenance
    assert (facts.parameters["ages"], facts.changed, facts.data) == ("(60, 70)", [], ["bundled"])
    assert facts.own and facts.as_published

    (clone.root / f"figures/{clone.NAME}/old.png").touch()
    (clone.root / f"results/{clone.NAME}/rates.csv").unlink()
    status, output = clone.run("6", cwd=tmp_path, report=True)
    assert status == 0, output
    assert clone.record() == record
    assert "Published results: 1 reproduced, 1 differs (in 1 finding).\nOur own experiments: 1 as" in output
    assert "Rates of &lt;b&gt;" in (tmp_path / "build/report/index.html").read_text("utf-8")


def test_parameters_leave_the_record_alone_and_survive_an_ascii_locale(clone):
    before, out = clone.record(), clone.root / "τα αποτελέσματα"
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    status, output = clone.run("-p", "label", "Ελλάδα", "06", "--out", out.name, report=True, **locale)
    assert status == 0, output
    assert clone.record() == before
    assert output.startswith(
        f"{clone.NAME}: label = 'Ελλάδα', from the command line".encode("ascii", "backslashreplace").decode()
    )
    assert clone.statuses(out) == ["not checked"] * 3
    assert "Ελλάδα" in (out / f"results/{clone.NAME}/rates.csv").read_text("utf-8")
    assert "σ² of Ελλάδα" in (out / f"report/{clone.NAME}.html").read_text("utf-8")
    executed = out / "notebooks" / clone.path.name
    assert "publication's case" not in prose(executed)
    facts = Document.read(executed).provenance
    assert (facts.changed, facts.parameters["label"], facts.as_published) == (["label"], "'Ελλάδα'", False)


def test_a_saved_change_of_parameter_is_recorded_only_on_request(clone):
    clone.edit(('sex = "male"', 'sex = "female"'))
    before = clone.record()
    status, output = clone.run()
    assert (status, clone.record(), clone.statuses("build")) == (0, before, ["not checked"] * 3)
    assert "has other sex than were recorded" in output
    assert output.startswith(f"{clone.NAME}: sex = 'female', as saved in {clone.path} (default 'male')\n")

    assert clone.run("--new-defaults")[0] == 0
    assert Document.read(clone.path).provenance.parameters["sex"] == "'female'"
    assert clone.statuses() == HOLDS


def test_without_the_data_the_run_goes_to_build_and_says_so_in_three_lines(clone):
    clone.edit(("sex, years, ages, source)", "sex, 2014, ages)"))
    before = clone.record()
    status, output = clone.run("--offline")
    assert status == 0
    notice = output.split("\n\n")[1].splitlines()
    assert len(notice) == 3
    assert "countries.mort.rda, as downloads are switched off" in notice[1]
    assert "mortlab fetch" in notice[2]
    assert clone.record() == before
    assert clone.statuses("build") == ["not checked"] * 3
    assert '"Bundled Danish data' in (clone.root / f"build/results/{clone.NAME}/rates.csv").read_text()
    text = prose(clone.root / "build/notebooks" / clone.path.name)
    assert text.startswith("> **This run uses the bundled Danish data**")
    assert "11 ages" not in text

    status, output = clone.run("--offline", "--strict")
    assert (status, clone.record()) == (1, before)
    assert "countries.mort.rda" in output


def test_an_error_a_death_and_an_endless_cell_stop_only_their_notebooks(unrecorded):
    clone = unrecorded
    clone.edit(("import mortlab as ml", "print('once', file=open('tries', 'a'))\n1 / 0"))
    clone.write(clone.SECOND, "1 + 1")
    clone.write(clone.THIRD, "import os; os._exit(1)")
    clone.write(clone.FOURTH, "1", "import time; time.sleep(999)")
    before = clone.record()
    status, output = clone.run("--timeout", 10, "--jobs", 4)
    assert status == 1
    assert f"{clone.NAME} failed: cell 3 (In [2]: print(" in output
    assert "ZeroDivisionError" in output
    assert f"{clone.THIRD} failed: its kernel died" in output
    assert f"{clone.FOURTH} failed: cell 2" in output
    assert "stopped after 10 s" in output
    assert (clone.root / "tries").read_text() == "once\n"
    changed = {name for name, content in clone.record().items() if content != before.get(name)}
    assert changed == {f"notebooks/{clone.SECOND}.ipynb", "results/claims.csv", "results/findings.csv"}
    assert clone.statuses() == []


NUDGE = "import os\nnudge = 1 + float(os.environ.get('NUDGE', 0))\n"


def test_round_off_changes_no_byte_and_a_deleted_figure_comes_back(clone):
    clone.edit(
        ("import matplotlib", f"{NUDGE}import matplotlib"),
        ('/ table["exposure"]', '/ table["exposure"] * nudge'),
    )
    clone.edit(("1.2 * rates", "1.2 * rates * nudge**20"))
    assert clone.run()[0] == 0
    record, figure = clone.record(), f"figures/{clone.NAME}/rates.png"
    (clone.root / figure).unlink()
    assert clone.run(NUDGE="3e-6")[0] == 0
    assert clone.record() == record

    clone.edit(("* nudge**20", "* nudge**20 + 0"))
    assert clone.run(NUDGE="3e-6")[0] == 0
    changed = {name for name, content in clone.record().items() if content != record[name]}
    assert {figure, f"results/{clone.NAME}/rates.csv"} <= changed, "other code gets its own bytes"


def test_an_output_that_has_really_moved_is_replaced_though_the_code_is_the_same(clone):
    table = clone.root / f"results/{clone.NAME}/rates.csv"
    record = clone.record()
    table.write_text(table.read_text().replace(",0.01", ",0.02"))
    assert clone.record() != record
    assert clone.run()[0] == 0
    assert clone.record() == record


def test_a_wrong_or_unrecorded_claim_fails_the_run_and_leaves_the_record(clone):
    clone.edit(("len(table))", "12)"), ('run.claim("mazza.ours"', "(0"))
    before = clone.record()
    status, output = clone.run(report=True)
    assert (status, clone.record(), clone.statuses("build")) == (1, before, ["failed", "differs", "failed"])
    assert f"{clone.NAME} has a failed claim, so its record was left alone" in output
    assert "has a failed claim in the last run" in (clone.root / "build/report/index.html").read_text("utf-8")
    assert "claims that failed" in (clone.root / "build/other-report/index.html").read_text("utf-8")
    assert "published 11, computed 12" in output
    assert "did not record" in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-p", "yaers", "1990"], "Did you mean 'years'"),
        (["-p", "years", "recent"], "such as 2000"),
        (["-p", "scale", "liner"], "Did you mean 'linear'"),
        (["06_itlay_graduation"], "Did you mean '06_italy_graduation'"),
        (["--out", "."], "overwrite the notebooks"),
        (["--out", "results"], "committed record"),
        (["--out", "data/denmark.csv/x"], f"Cannot write {Path('data/denmark.csv/x')}"),
        (["--check", "-p", "sex", "male"], "takes neither -p"),
        (["--format", "eps"], "choose from pdf and svg"),
    ],
)
def test_a_bad_command_is_refused_before_anything_runs(clone, arguments, message):
    status, output = clone.run(*arguments)
    assert status == 2
    assert message in output
    assert not (clone.root / "build").exists()


def test_a_file_that_cannot_be_replaced_is_named_before_computing(clone):
    clone.edit(("import mortlab as ml", "open('ran', 'x')"))
    table = clone.root / f"results/{clone.NAME}/rates.csv"
    table.unlink()
    table.mkdir()
    status, output = clone.run()
    assert status == 2
    assert f"Cannot write {table}" in output
    assert not (clone.root / "ran").exists()


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize(("interruption", "jobs"), [("SIGINT", 1), ("SIGTERM", 2), ("SIGHUP", 2)])
def test_an_interruption_keeps_what_had_finished_and_leaves_nothing_behind(
    unrecorded, interruption, jobs, tmp_path
):
    clone = unrecorded
    wait = """import os, subprocess, time
apart = subprocess.Popen(["sleep", "999"], start_new_session=True).pid
orphan = subprocess.getoutput("sleep 999 > /dev/null 2>&1 & echo $!")
open('p', 'x').write(f"{os.getpid()} {apart} {orphan}")
os.rename('p', 'pid')
time.sleep(999)"""
    (scratch := tmp_path / "scratch").mkdir()
    clone.write(clone.SECOND, wait)
    clone.write(clone.THIRD, "import time; time.sleep(999)")
    before = clone.record()
    # A shell's background jobs inherit an ignored SIGINT, and nohup's an ignored SIGHUP.
    prelude = f"import signal; signal.signal(signal.{interruption}, signal.SIG_DFL)"
    process = clone.start("run", "--jobs", jobs, prelude=prelude, TMPDIR=str(scratch))
    assert clone.NAME in process.stdout.readline()
    while not (clone.root / "pid").exists():
        assert process.poll() is None
        time.sleep(0.05)
    started = psutil.Process(process.pid).children(recursive=True)
    started += [psutil.Process(int(pid)) for pid in (clone.root / "pid").read_text().split()]
    assert list(scratch.iterdir())
    process.send_signal(getattr(signal, interruption))
    assert "Kept 1 notebook that had finished" in process.communicate(timeout=60)[0]
    assert process.returncode == 130
    assert [each for each in started if each.is_running() and each.status() != psutil.STATUS_ZOMBIE] == []
    assert not list(scratch.iterdir())
    assert clone.statuses() == HOLDS
    for name in (clone.SECOND, clone.THIRD):
        assert clone.record()[f"notebooks/{name}.ipynb"] == before[f"notebooks/{name}.ipynb"]


def test_a_notebook_that_is_saved_while_it_runs_is_kept(clone):
    save = f"open({str(clone.path)!r}, 'a').write(' ')"
    clone.edit(("import matplotlib", f"{save}\nimport matplotlib"), ("1.2 * rates", "2 * rates"))
    before = clone.record()
    status, output = clone.run()
    before[f"notebooks/{clone.path.name}"] += b" "
    assert (status, clone.record(), clone.statuses("build")) == (0, before, HOLDS)
    assert f"{clone.NAME} was saved while it ran" in output
    assert (clone.root / "build/notebooks" / clone.path.name).exists()


def test_a_notebook_that_stops_early_has_not_finished(clone):
    clone.edit(("run.finish()", "run.finish()\nimport sys; sys.exit()"))
    clone.write(clone.SECOND, "raise SystemExit(0)", "1")
    clone.write(clone.THIRD, f'import mortlab as ml\nrun = ml.notebook("{clone.THIRD}", globals())')
    clone.write(clone.FOURTH, "exit()", "import time; time.sleep(5)")
    before = clone.record()
    status, output = clone.run("--jobs", 4)
    assert (status, clone.record()) == (1, before)
    assert output.count("It stopped there, before its end.") == 2
    assert f"{clone.THIRD} failed: it never called run.finish()" in output
    assert f"{clone.FOURTH} failed" in output
    assert "is an earlier run's" in output


@pytest.mark.skipif(os.name != "posix", reason="sets a POSIX limit")
def test_many_jobs_keep_within_256_open_files_and_stray_notebooks_are_ignored(unrecorded):
    clone, names = unrecorded, [f"copy{number}" for number in range(10)]
    for name in names:
        clone.write(name, "import helper\nhelper.answer")
    (clone.root / "notebooks/helper.py").write_text("answer = 42")
    (clone.root / "notebooks/random.py").write_text("raise ImportError")
    (clone.root / "build/notebooks").mkdir(parents=True)
    for folder in ("notebooks", "build/notebooks"):
        (clone.root / folder / "Untitled.ipynb").touch()
        (clone.root / folder / "._copy0.ipynb").write_bytes(b"\0\5\26\7\xff")
    prelude = "import resource; resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))"
    paths = [f"notebooks/{name}.ipynb" for name in (*names, "Untitled", "._copy0")]
    status, output = clone.run(*paths, "--jobs", 10, prelude=prelude, report=True)
    assert status == 0, output
    assert sorted(path.stem for path in clone.root.glob("build/report/*.html")) == [*names, "index"]
    assert "42" in (clone.root / "build/report/copy9.html").read_text("utf-8")


def test_a_reviewers_own_claims_reach_the_ledger_and_the_report(unrecorded):
    unrecorded.write(
        "review",
        'import mortlab as ml\nrun = ml.notebook("review", globals())',
        'run.claim("a0", -9.03892, published="-9.0389")\nrun.claim("a1", 123, published="−9.0389")',
        'run.claim("rise", 1 > 2, published="Rates <b>rise</b>")',
    )
    status, output = unrecorded.run("notebooks/review.ipynb", report=True)
    assert (status, unrecorded.statuses("build")) == (0, ["reproduced", "differs", "differs"]), output
    assert "Your own claims: 1 reproduced, 2 differ." in output
    assert "Rates &lt;b&gt;rise" in (unrecorded.root / "build/report/index.html").read_text("utf-8")


def test_a_kernel_that_fails_to_start_is_tried_again(unrecorded, monkeypatch, tmp_path):
    unrecorded.write("second", "import sys; print(sys.executable)")
    commands = [
        kernels.kernel_command(),
        [sys.executable, "-c", "raise SystemExit('Address already in use')"],
    ]
    monkeypatch.setattr(kernels, "kernel_command", commands.pop)
    notebook = Document.read(unrecorded.root / "notebooks/second.ipynb").prepared({})
    executed = kernels.Kernels().execute(notebook, {}, tmp_path / "log")
    assert executed.cells[-1].outputs[0].text.strip() == sys.executable
    assert not commands


def test_an_output_folder_of_release_0_1_opens_whole(clone, tmp_path):
    """That release stored no provenance and no findings, and had claims that are no longer listed."""
    old = tmp_path / "old"
    for name, content in clone.record().items():
        (old / name).parent.mkdir(parents=True, exist_ok=True)
        (old / name).write_bytes(content)
    (old / "results/findings.csv").unlink()
    node = nbformat.read(clone.path, 4)
    del node.metadata["mortlab"]
    nbformat.write(node, old / "notebooks" / clone.path.name)
    with (old / "results/claims.csv").open("a", newline="") as file:
        source = f"{ledger.PUBLICATIONS['mazza']}, p. 1: a claim that is gone"
        file.write(f'mazza.gone,{clone.NAME},"{source}",1,2,0,differs,An old cause.\n')
    before = {path: path.read_bytes() for path in old.rglob("*.*")}

    clone.write(clone.SECOND, "1 + 1")
    status, output = clone.run("08", "--out", old, report=True)
    assert status == 0, output
    assert {path: path.read_bytes() for path in before} == before
    assert Document.read(old / "notebooks" / clone.path.name).provenance == Provenance()
    assert "a claim that is gone" in "".join(page.read_text("utf-8") for page in old.glob("report/*.html"))
    assert (old / f"report/{clone.NAME}.html").exists()


def test_stored_text_does_not_depend_on_how_it_was_cut_up():
    def stored(*pieces):
        outputs = [nbformat.v4.new_output("stream", name=name, text=text) for name, text in pieces]
        shown = nbformat.v4.new_output("display_data", {"text/plain": "a table"})
        cell = nbformat.v4.new_code_cell(id="cell", outputs=[*outputs, shown, outputs[-1]])
        return documents.stored(nbformat.v4.new_notebook(cells=[cell]), Provenance())

    whole = stored(("stderr", "late\n"), ("stdout", "one\n100%\n"), ("stdout", "end\n"))
    cut = stored(("stdout", "on"), ("stderr", "late\n"), ("stdout", "e\n5%\r100%\n"), ("stdout", "end\n"))
    assert whole == cut
    texts = [output.get("text") for output in nbformat.reads(whole.decode(), 4).cells[0].outputs]
    assert texts == ["one\n100%\nend\n", "late\n", None, "end\n"]


def test_other_forms_of_figures_repeat_and_stay_out_of_the_record(clone):
    before, folder = clone.record(), f"figures/{clone.NAME}"
    assert clone.run("--format", "pdf,svg")[0] == 0
    assert clone.record() == before
    assert clone.run("--format", "svg, PDF", "--out", "out")[0] == 0
    pdf, svg = ((clone.root / f"build/{folder}/rates.{end}").read_bytes() for end in ("pdf", "svg"))
    assert [(clone.root / f"out/{folder}/rates.{end}").read_bytes() for end in ("pdf", "svg")] == [pdf, svg]
    assert b"/FontFile2" in pdf and b"Date" not in pdf
    assert b"<path" in svg and b"<text" not in svg and b"<dc:date" not in svg

    assert clone.run("-p", "sex", "female", "--out", "out")[0] == 0
    assert [path.name for path in (clone.root / "out" / folder).iterdir()] == ["rates.png"], "none is stale"
