"""Keep the committed bytes of outputs that have moved by round-off only, so that a run leaves git quiet."""

import base64
import subprocess
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path

import nbformat

from mortlab.compendium.ledger.ledger import read_ledger
from mortlab.compendium.record.comparing import file_difference, output_differences, text_difference
from mortlab.compendium.record.documents import Document, as_file
from mortlab.compendium.record.outputs import LEDGER, Outputs, stored_files


def package_is_edited(checkout: Path) -> bool:
    """Whether git knows of uncommitted changes to the package or its data."""
    command = ["git", "diff", "--quiet", "HEAD", "--", "src", "data"]
    with suppress(OSError):  # no git
        if (checkout / ".git").exists():
            return subprocess.run(command, cwd=checkout, capture_output=True, check=False).returncode == 1
    return False


def keep_what_agrees(outputs: Outputs, recorded: Document, root: Path) -> None:
    """Unless the notebook's code has changed, swap each output for the recorded one that it agrees with."""
    if recorded.provenance.fingerprint != recorded.fingerprint:
        return
    name = recorded.name
    node = nbformat.reads(outputs.executed[name].decode(), as_version=4)
    for old, new in zip(recorded.node.cells, node.cells, strict=False):
        for position, (a, b) in enumerate(zip(old.get("outputs", ()), new.get("outputs", ()), strict=False)):
            alike = (a.output_type, a.get("execution_count")) == (b.output_type, b.get("execution_count"))
            if alike and not any(output_differences([a], [b])):
                new.outputs[position] = a
                if figure := a.get("metadata", {}).get("mortlab", {}).get("figure"):
                    # The notebook holds the file's bytes, so a deleted figure comes back as it was.
                    outputs.made[f"{figure['name']}.png"] = base64.b64decode(a.data["image/png"])
    outputs.executed[name] = as_file(node)

    for path in stored_files(name, root):
        committed = path.read_bytes()
        if path.name in outputs.made and not file_difference(path, committed, outputs.made[path.name]):
            outputs.made[path.name] = committed

    rows = {entry.id: entry for entry in read_ledger(root / LEDGER) if entry.notebook == name}
    for position, entry in enumerate(outputs.claims):
        if entry.id in rows and not any(map(text_difference, astuple(rows[entry.id]), astuple(entry))):
            outputs.claims[position] = rows[entry.id]
