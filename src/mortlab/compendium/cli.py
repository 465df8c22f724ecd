"""The `mortlab` command."""

import argparse
import io
import os
import shlex
import shutil
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from mortlab.compendium import ledger
from mortlab.compendium.outputs import STRICT_VARIABLE
from mortlab.errors import DataError

if TYPE_CHECKING:
    from mortlab.compendium.runner import Outcome


def main(arguments: Sequence[str] | None = None) -> int:
    """Return 0 on success, 1 if a notebook or a claim failed, 2 for a bad command and 130 if interrupted."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    parser, run_parser = _parsers()
    # Only a parser without subcommands lets notebooks and options come in any order.
    running = arguments[:1] == ["run"]
    options = run_parser.parse_intermixed_args(arguments[1:]) if running else parser.parse_args(arguments)
    # jsonschema, which nbformat loads, would spend a second compiling this optional grammar of IRIs.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _run(options) if running else _copy(options.folder)
    except (DataError, OSError) as error:
        print(f"mortlab: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. No file is half written.", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)


def _parsers() -> tuple[argparse.ArgumentParser, argparse.ArgumentParser]:
    parser = argparse.ArgumentParser(prog="mortlab", description="Five publications on mortality, redone.")
    parser.add_argument("--version", action="version", version=f"mortlab {version('mortlab')}")
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser("run", help="run notebooks and check their claims", allow_abbrev=False)
    add = run.add_argument
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="a name, a number or a file (default: all)")
    add(
        "-p",
        dest="parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter, as in -p years 1990, -p ages 40-100, -p populations Sweden,Norway",
    )
    add("--out", type=Path, metavar="DIR", help="write here (default: build, unless refreshing a checkout)")
    add("--data-dir", type=Path, metavar="DIR", help="the cache of downloads (default: $MORTLAB_DATA)")
    add("--offline", action="store_true", help="download nothing")
    add("--strict", action="store_true", help="fail rather than fall back on the bundled data")
    add("--jobs", type=_positive, metavar="N", help="notebooks at a time (default: one per processor)")
    add("--list", action="store_true", help="show the notebooks and their parameters, and run nothing")
    add("--no-report", action="store_true", help="skip the HTML report")

    copy = commands.add_parser("copy", help="copy the notebooks into a folder, to edit them")
    copy.add_argument("folder", type=Path)
    return parser, run


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1, not {text!r}")
    return int(text)


def _run(options: argparse.Namespace) -> int:
    from mortlab.compendium import documents

    chosen = documents.find(options.notebooks)
    if options.list:
        for document in chosen:
            print(f"{document.name}: {document.title}")
            for name, value in document.defaults.items():
                print(f"    {name} = {value!r}")
        return 0

    from mortlab.compendium import runner

    # Kernels work in UTF-8 whatever the locale here, so hand them the same bytes that were typed.
    parameters = {
        name: os.fsencode(text).decode("utf-8", "surrogateescape") for name, text in options.parameters
    }
    settings = {
        "MORTLAB_DATA": options.data_dir and str(options.data_dir),
        "MORTLAB_OFFLINE": options.offline and "1",
        STRICT_VARIABLE: options.strict and "1",
    }
    environment = {name: value for name, value in settings.items() if value}
    outcome = runner.run(chosen, parameters, out=options.out, jobs=options.jobs, environment=environment)
    _summarise(outcome)
    if outcome.finished and not options.no_report:
        from mortlab.compendium.report import write_report

        folder = (options.out or runner.DEFAULT_OUT) / "report"
        print(f"Report: {write_report(outcome.root, folder, outcome.errors)}")
    return 0 if outcome.succeeded else 1


def _summarise(outcome: "Outcome") -> None:
    if outcome.missing:
        print("\nThe bundled Danish data stood in for these files, so some claims were not checked:")
        for name in sorted(outcome.missing):
            print(f"  {outcome.missing[name]}")
    for entry in outcome.entries:
        if entry.status == ledger.FAILED and entry.notebook not in outcome.errors:
            values = f"published {entry.published}, computed {entry.computed or 'nothing'}"
            print(f"Claim {entry.id} failed in {entry.notebook}: {values}. {entry.note}", file=sys.stderr)
    for name, error in sorted(outcome.errors.items()):
        print(f"\n{name} failed: {error}", file=sys.stderr)
    if outcome.entries:
        counts = ledger.tally(outcome.entries)
        print("\nClaims: " + ", ".join(f"{count} {status}" for status, count in counts.items()))
    if outcome.finished:
        print(f"Notebooks, figures and results: {outcome.root}")


def _copy(folder: Path) -> int:
    from mortlab.compendium import documents

    sources = [document.path for document in documents.find()]
    if taken := [path.name for path in sources if (folder / path.name).exists()]:
        raise DataError(f"{folder} already has {taken[0]}, so nothing was copied. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path in sources:
        shutil.copyfile(path, folder / path.name)
    print(f"Copied {len(sources)} notebooks to {folder}. Open them with: jupyter lab")
    print(f"To run an edited one, give its path: mortlab run {shlex.quote(str(folder / sources[0].name))}")
    return 0
