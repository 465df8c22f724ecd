"""`mortlab copy`: the notebooks to edit, for a class, or as a course that nbgrader marks."""

import shlex
from collections.abc import Mapping
from pathlib import Path

from nbformat import NotebookNode

from mortlab.compendium.copies import course, links, term
from mortlab.compendium.copies.for_a_class import blanked, check_for_work, without_solutions
from mortlab.compendium.record import documents
from mortlab.compendium.record.documents import Document, as_file, cleared, tagged
from mortlab.compendium.record.replacing import replace_files
from mortlab.errors import DataError


def copy(folder: Path, exercises: bool, nbgrader: bool, parameters: Mapping[str, str]) -> list[str]:
    """Write the copies, and return what to tell the user."""
    originals = documents.find()
    if nbgrader:
        originals = [each for each in originals if any(tagged(cell, "check") for cell in each.node.cells)]
    values, remarks = term.share(originals, parameters)
    notebooks: dict[str, NotebookNode] = {}
    for original in originals:
        document = blanked(original) if exercises or nbgrader else original
        remarks += check_for_work(original, document) if exercises or nbgrader else []
        node = term.with_values(document, values[original.name])
        if values[original.name] or ((exercises or nbgrader) and not _is_as_recorded(original, document)):
            node.cells = [cleared(cell) for cell in node.cells]
            node.metadata = {key: node.metadata[key] for key in node.metadata.keys() & {"kernelspec"}}
        if nbgrader:
            node = course.assignment(node, values[original.name])
        notebooks[original.path.name] = without_solutions(node) if exercises else node

    if nbgrader:
        files = {Path("nbgrader_config.py"): course.CONFIGURATION.encode()}
        for name, node in notebooks.items():
            files |= _files({name: node}, Path("source", Path(name).stem))
    else:
        files = _files(notebooks, Path())
    for path in [path for path in files if (folder / path).exists()]:
        if path.suffix != ".md":
            raise DataError(f"{folder} already has {path}, so nothing was copied. Choose another folder.")
        remarks.append(f"{folder / path} was there already, and is left as it is.")
        del files[path]
    replace_files({folder / path: content for path, content in files.items()})
    return _advice(folder, list(notebooks), exercises, nbgrader) + remarks


def _is_as_recorded(original: Document, blank: Document) -> bool:
    """Are its outputs still the runner's?"""
    same_code = original.provenance.fingerprint == original.fingerprint == blank.fingerprint
    return same_code and not original.saved_by_hand


def _files(notebooks: Mapping[str, NotebookNode], home: Path) -> dict[Path, bytes]:
    pages = links.bring_along(notebooks)
    files = {home / name: as_file(node) for name, node in notebooks.items()}
    return files | {home / name: text.encode() for name, text in pages.items()}


def _advice(folder: Path, names: list[str], exercises: bool, nbgrader: bool) -> list[str]:
    there = f"cd {shlex.quote(str(folder))} &&"
    if nbgrader:
        return [
            f"Copied {len(names)} assignments to {folder / 'source'}. They hold the solutions.",
            f"For the students' version of one: {there} nbgrader generate_assignment {Path(names[0]).stem}",
        ]
    what = f"{len(names)} notebooks" + ", without their solutions," * exercises
    return [
        f"Copied {what} to {folder}. Open them with: {there} jupyter lab",
        f"To run an edited one, give its path: mortlab run {shlex.quote(str(folder / names[0]))}",
    ]
