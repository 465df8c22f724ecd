"""The reference: a page for each task, from the docstrings of the public names."""

import inspect
import re
from pathlib import Path
from types import ModuleType

import mortlab as ml
from mortlab.compendium.in_notebook.notebook import Run

TASKS = {
    "Get data": ["load", "read", "load_example"],
    "Count exposure": ["exposure"],
    "Build a life table": ["life_tables"],
    "Graduate and compare rates": ["graduation"],
    "Graduate by beta kernel": ["beta_kernel"],
    "Value an annuity": ["annuity"],
    "Fit frailty, and test the fit": ["frailty"],
    "Map a hazard or a misfit": ["sizer_maps"],
    "Split the death curve": ["mixture"],
    "Analyse individual lifetimes": ["survival"],
    "Model moves between states": ["multistate"],
    "Summarise and draw": ["summary", "plot", "plots"],
    "Write a notebook": ["notebook"],
    "Handle errors and warnings": [
        "DataError",
        "DownloadError",
        "MortlabWarning",
        "DataWarning",
        "FitWarning",
    ],
}


def directive(path: str, thing: object) -> str:
    if not callable(thing):
        values = thing if isinstance(thing, tuple | dict) else [thing]
        return f"**`{path}`**: {', '.join(f'`{each!r}`' for each in values)}\n"
    if not inspect.isclass(thing):
        lines = [f".. autofunction:: {path}"]
    elif issubclass(thing, Exception):
        lines = [f".. autoexception:: {path}"]
    else:
        lines = [f".. autoclass:: {path}", "   :members:", "   :undoc-members:"]
    return "\n".join(["```{eval-rst}", *lines, "```\n"])


def module_section(module: ModuleType) -> str:
    """The main functions first, then the others, then the classes."""
    parts = [f"## `{module.__name__}`\n\n{inspect.getdoc(module)}\n"]
    main = {name for name in module.__all__ if getattr(ml, name, None) is getattr(module, name)}
    for name in sorted(module.__all__, key=lambda name: (name not in main, name[0].isupper())):
        home = ml if name in main else module
        parts.append(directive(f"{home.__name__}.{name}", getattr(module, name)))
    return "\n".join(parts)


def section(name: str) -> str:
    thing = getattr(ml, name)
    if thing is ml.plots:
        modules = (getattr(thing, each) for each in dir(thing))
        return "\n".join(module_section(each) for each in modules if hasattr(each, "__all__"))
    if thing is ml.notebook:
        return directive("mortlab.notebook", thing) + directive(f"{Run.__module__}.Run", Run)
    return module_section(thing) if inspect.ismodule(thing) else directive(f"mortlab.{name}", thing)


def write(folder: Path) -> str:
    """Write the pages, and return their table of contents."""
    folder.mkdir()
    stems = {task: re.sub(r"\W+", "-", task.lower()) for task in TASKS}
    for task, names in TASKS.items():
        text = "\n".join([f"# {task}\n", *map(section, names)])
        (folder / f"{stems[task]}.md").write_text(text, "utf-8")
    entries = "\n".join(f"{folder.name}/{stem}" for stem in stems.values())
    return f"\n## By task\n\n```{{toctree}}\n:maxdepth: 1\n\n{entries}\n```\n"
