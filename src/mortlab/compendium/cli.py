"""The `mortlab` command."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from mortlab import __version__
from mortlab._files import CHECKOUT
from mortlab.compendium.record import record
from mortlab.compendium.record.outputs import FORMATS, STRICT_VARIABLE
from mortlab.data.download import cache_folder, cause_of, fetch
from mortlab.data.registry import DOWNLOADS
from mortlab.errors import DataError, DownloadError

if TYPE_CHECKING:
    from mortlab.compendium.runner.execution import Outcome

SUCCESS, FAILURE, REFUSED, INTERRUPTED = 0, 1, 2, 130
_STOPPING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def main(arguments: Sequence[str] | None = None) -> int:
    """Return 0 on success, 1 if something failed or differs, 2 for a bad command and 130 if interrupted."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    parser, run_parser = _parsers()
    # Only a parser without subcommands lets notebooks and options come in any order.
    running = arguments[:1] == ["run"]
    options = run_parser.parse_intermixed_args(arguments[1:]) if running else parser.parse_args(arguments)
    heeded = [each for each in _STOPPING if signal.getsignal(each) != signal.SIG_IGN]  # nohup ignores one
    previous = {each: signal.signal(each, _stop) for each in heeded}
    try:
        return _run(options) if running else {"fetch": _fetch, "copy": _copy}[options.command](options)
    except (DataError, OSError) as error:
        print(f"mortlab: {error}", file=sys.stderr)
        return REFUSED
    except KeyboardInterrupt:
        print("Interrupted. No file is half written.", file=sys.stderr)
        return INTERRUPTED
    finally:
        for each, handler in previous.items():
            signal.signal(each, handler)


def _stop(*_: object) -> None:
    """Stop as for Ctrl-C, once: a second signal must not cut the cleaning up short."""
    for each in _STOPPING:
        if signal.getsignal(each) is _stop:
            signal.signal(each, lambda *_: None)
    raise KeyboardInterrupt


def _parsers() -> tuple[argparse.ArgumentParser, argparse.ArgumentParser]:
    parser = argparse.ArgumentParser(prog="mortlab", description="Publications on mortality, redone.")
    parser.add_argument("--version", action="version", version=f"mortlab {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser("run", help="run notebooks and check their claims", allow_abbrev=False)
    add, cache = run.add_argument, "the cache of downloads (default: $MORTLAB_DATA)"
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="a name, a number or a file (default: all)")
    _add_parameters(run, "set a parameter, as in -p years 1990, -p ages 40-100, -p populations Sweden,Norway")
    add("--out", type=Path, metavar="DIR", help="write here (default: build, unless refreshing a checkout)")
    add("--format", type=_formats, default=(), metavar="pdf,svg", help="write each figure in these forms too")
    add("--check", action="store_true", help="compare with the committed record, and change nothing")
    add("--timeout", type=_positive, metavar="SECONDS", help="stop a cell that takes longer (default: never)")
    add("--data-dir", type=Path, metavar="DIR", help=cache)
    add("--offline", action="store_true", help="download nothing")
    add("--strict", action="store_true", help="fail rather than fall back on the bundled data")
    add("--jobs", type=_positive, metavar="N", help="notebooks at a time (default: one per processor)")
    add("--list", action="store_true", help="show the notebooks and their parameters, and run nothing")
    add("--no-report", action="store_true", help="skip the HTML report")
    add("--new-defaults", action="store_true", help="record a notebook whose parameters cell you have edited")

    fetching = commands.add_parser("fetch", help="download the publications' data into the cache")
    fetching.add_argument("--data-dir", type=Path, metavar="DIR", help=cache)

    copy = commands.add_parser("copy", help="copy the notebooks into a folder, to edit them")
    copy.add_argument("folder", type=Path)
    kind = copy.add_mutually_exclusive_group()
    kind.add_argument("--exercises", action="store_true", help="for a class: leave out the answers")
    kind.add_argument("--nbgrader", action="store_true", help="as a course for nbgrader to mark")
    _add_parameters(copy, "set a parameter in the copies, as in -p population Sweden")
    return parser, run


def _add_parameters(parser: argparse.ArgumentParser, help: str) -> None:
    pair = ("NAME", "VALUE")
    parser.add_argument(
        "-p", dest="parameters", nargs=2, action="append", default=[], metavar=pair, help=help
    )


def _parameters(options: argparse.Namespace) -> dict[str, str]:
    given = dict(options.parameters)
    for name, text in options.parameters:
        if text != given[name]:
            print(
                f"-p {name} is given twice, and {text!r} is not used. Join values with commas, as in a=1,b=2."
            )
    # Kernels work in UTF-8 whatever the locale here, so hand them the same bytes that were typed.
    return {name: os.fsencode(text).decode("utf-8", "surrogateescape") for name, text in given.items()}


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1, not {text!r}")
    return int(text)


def _formats(text: str) -> tuple[str, ...]:
    if unknown := set(wanted := text.lower().replace(" ", "").split(",")) - {"png", *FORMATS}:
        raise argparse.ArgumentTypeError(f"choose from {' and '.join(FORMATS)}, not {min(unknown)!r}")
    return tuple(each for each in FORMATS if each in wanted)


def _run(options: argparse.Namespace) -> int:
    from mortlab.compendium.record import documents

    chosen = documents.find(options.notebooks)
    if options.list:
        for document in chosen:
            print(f"{document.name}: {document.title}")
            for name, value in document.defaults.items():
                print(f"    {name} = {value!r}")
        return SUCCESS
    if options.check and (options.parameters or options.new_defaults or options.format):
        raise DataError(
            "--check compares the record as it is, so it takes neither -p, --new-defaults nor --format."
        )

    from mortlab.compendium.runner import checking, execution, messages, runner

    tasks = runner.plan(chosen, _parameters(options), options.new_defaults, options.format)
    for line in messages.before_a_run(tasks):
        print(line)
    variables = {
        "MORTLAB_DATA": options.data_dir and str(options.data_dir),
        "MORTLAB_OFFLINE": options.offline and "1",
        STRICT_VARIABLE: options.strict and "1",
    }
    environment = {name: value for name, value in variables.items() if value}
    settings = execution.Settings(options.jobs, options.timeout, environment)
    outcome: Outcome
    if options.check:
        outcome = checking.check(tasks, settings, keep=options.out)
        print(*messages.after_a_check(outcome, options.data_dir, kept=bool(options.out)), sep="\n")
    else:
        outcome = runner.run(tasks, settings, options.out)
        print(*messages.after_a_run(outcome, tasks, options.data_dir), sep="\n")
    out = options.out or record.BUILD
    if options.format and outcome.finished:
        print(f"Figures as {' and '.join(map(str.upper, options.format))}: {out / 'figures'}")
    for line in messages.failures(outcome):
        print(line, file=sys.stderr)
    if outcome.interrupted:
        return INTERRUPTED
    if outcome.finished and not options.no_report and not options.check:
        _report(outcome, out)
    if outcome.root != CHECKOUT or len(chosen) == 1:
        for page in outcome.pages:
            print(f"Summary: {page}")
    return SUCCESS if outcome.succeeded else FAILURE


def _report(outcome: "Outcome", out: Path) -> None:
    from mortlab.compendium.report.report import OTHER_REPORT, report_folder, write_report

    troubles = {name: f"did not finish.\n{error}" for name, error in outcome.errors.items()}
    troubles |= {name: f"{reason} in the last run." for name, reason in outcome.set_aside.items()}
    if outcome.set_aside:
        page = write_report(out, out / OTHER_REPORT, {}, outcome.set_aside.keys())
        print(f"Report of what was set aside: {page}")
    folder = report_folder(outcome.root, out)
    if folder.name == OTHER_REPORT:
        print(f"The report of the record stays at {out / 'report' / 'index.html'}")
    computed = outcome.finished.keys() - outcome.set_aside.keys()
    front = write_report(outcome.root, folder, troubles, computed)
    print(f"Report: {front}")
    if len(computed) == 1:
        print(f"Open: {front.with_name(f'{computed.pop()}.html')}")


def _fetch(options: argparse.Namespace) -> int:
    status, folder = SUCCESS, options.data_dir or cache_folder()
    for download in DOWNLOADS.values():
        cached = (folder / download.name).exists()
        try:
            fetch(download, folder)
        except DownloadError as error:
            print(f"MISSING  {download.name}: {cause_of(error)}. It is at {download.url}")
            status = FAILURE
        except DataError as error:
            print(f" FAILED  {error}")
            status = FAILURE
        else:
            print(f"{'cached' if cached else 'fetched':>7}  {download.name}")
    print(f"The cache is {folder}")
    return status


def _copy(options: argparse.Namespace) -> int:
    from mortlab.compendium.copies import copy

    print(*copy(options.folder, options.exercises, options.nbgrader, _parameters(options)), sep="\n")
    return SUCCESS
