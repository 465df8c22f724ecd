"""The shape of the package: what it loads, what imports what, and what it pins."""

import ast
import inspect
import json
import re
import subprocess
import sys
import tomllib
from functools import cache
from importlib import metadata

import pytest
from IPython.core.inputtransformer2 import TransformerManager
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

import mortlab as ml
from mortlab._files import CHECKOUT

SUBJECTS = [
    "frailty",
    "sizer_maps",
    "beta_kernel",
    "mixture",
    "survival",
    "multistate",
    "life_tables",
    "exposure",
    "graduation",
]
LAYERS = [["_core"], SUBJECTS, ["annuities"], ["plots"], ["data"], ["readers"], ["compendium"]]
COMPENDIUM = ["ledger", "record", "in_notebook", "report", "runner", "own_data"]
HEAVY = {
    "lifelines",
    "statsmodels",
    "matplotlib",
    "papermill",
    "nbconvert",
    "python_calamine",
    "rdata",
    "seaborn",
    "ipywidgets",
    "scipy.stats",
}


def source(path):
    text = path.read_text("utf-8")
    if path.suffix == ".py":
        return text
    cells = ["".join(cell["source"]) for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
    return "\n".join(map(TransformerManager().transform_cell, cells))


def imports(path):
    for node in ast.walk(ast.parse(source(path))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def loaded_by(code):
    command = [sys.executable, "-c", f"import sys; {code}; print(*sys.modules)"]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())


def test_importing_mortlab_loads_each_part_on_first_use():
    assert not {"numpy", "mortlab.frailty", "mortlab.readers"} & loaded_by("import mortlab")
    loaded = loaded_by("import mortlab as ml; ml.notebook, ml.load, ml.plot, ml.fit_frailty")
    assert "mortlab.frailty.fit" in loaded
    assert not {"mortlab.readers", "mortlab.mixture"} & loaded
    assert not HEAVY & loaded_by("from mortlab import *")


@pytest.mark.parametrize("group", COMPENDIUM)
def test_a_part_of_the_compendium_imports_only_those_below_it(group):
    above = tuple(f"mortlab.compendium.{name}" for name in COMPENDIUM[COMPENDIUM.index(group) + 1 :])
    paths = list((CHECKOUT / "src/mortlab/compendium" / group).glob("*.py"))
    assert paths
    assert [(path.name, name) for path in paths for name in imports(path) if name.startswith(above)] == []


@pytest.mark.parametrize("layer", [name for layer in LAYERS[:-1] for name in layer])
def test_a_layer_imports_only_those_below_it(layer):
    level = next(index for index, names in enumerate(LAYERS) if layer in names)
    above = [f"mortlab.{name}" for names in LAYERS[level + 1 :] for name in names]
    forbidden = (*above, *["matplotlib"] * (layer != "plots"))
    paths = list((CHECKOUT / "src/mortlab" / layer).rglob("*.py"))
    assert paths
    assert [(path.name, name) for path in paths for name in imports(path) if name.startswith(forbidden)] == []


def project():
    return tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]


@cache
def pins():
    lines = re.findall(r"(?m)^([\w.-]+)==(\S+)", (CHECKOUT / "constraints.txt").read_text("utf-8"))
    return {canonicalize_name(name): version for name, version in lines}


def test_what_is_imported_is_declared_and_nothing_else_without_a_reason():
    paths = [*(CHECKOUT / "src").rglob("*.py"), *(CHECKOUT / "notebooks").glob("[0-9][0-9]_*.ipynb")]
    modules = {name.partition(".")[0] for path in paths for name in imports(path)}
    providers = metadata.packages_distributions()
    imported = {
        canonicalize_name(providers.get(module, [module])[0])
        for module in modules - sys.stdlib_module_names - {"mortlab"}
    }
    declared = {canonicalize_name(Requirement(line).name) for line in project()["dependencies"]}
    explained = re.findall(r'"([\w-]+).*# not imported', (CHECKOUT / "pyproject.toml").read_text("utf-8"))
    assert imported == declared - set(explained)


def test_every_dependency_is_pinned_within_its_range():
    for requirement in map(
        Requirement, project()["dependencies"] + project()["optional-dependencies"]["test"]
    ):
        assert pins()[canonicalize_name(requirement.name)] in requirement.specifier


@pytest.mark.parametrize("python", ["3.11.0", "3.12.0", "3.13.0", "3.14.0"])
def test_every_pin_admits_every_supported_python(python):
    installed = [
        each for each in metadata.distributions() if pins().get(canonicalize_name(each.name)) == each.version
    ]
    if not installed:
        pytest.skip("none of the pinned versions is installed")
    needs = {each.name: SpecifierSet(each.metadata.get("Requires-Python") or "") for each in installed}
    assert [name for name, versions in needs.items() if python not in versions] == []


def test_the_seven_main_packages_are_declared_for_pip_and_conda_alike():
    conda = set(re.findall(r"(?m)^  - (\w+>=[\d.]+)$", (CHECKOUT / "environment.yml").read_text("utf-8")))
    seven = {"jupyterlab", "papermill", "numpy", "scipy", "pandas", "matplotlib", "seaborn"}
    assert conda == {line for line in project()["dependencies"] if Requirement(line).name in seven}
    assert len(conda) == 7


def test_everything_is_there_for_tab_completion():
    assert {*SUBJECTS, "plots", "plot", "summary", "__version__"} <= set(dir(ml))
    assert {"sizer", "frailty", "style"} <= set(dir(ml.plots))
    assert "family" in dir(ml.plots.sizer)


@pytest.mark.parametrize("name", [name for name in ml.__all__ if inspect.isfunction(getattr(ml, name))])
def test_a_top_level_function_is_documented_in_full(name):
    function = getattr(ml, name)
    doc = inspect.getdoc(function)
    assert {"Parameters", "Returns", "References", "Examples"} <= set(re.findall(r"(\w+)\n-{5,}", doc))
    assert ">>> " in doc
    described = doc.partition("Parameters\n")[2].partition("Returns\n")[0]
    assert [each for each in inspect.signature(function).parameters if each not in described] == []
