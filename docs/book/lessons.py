"""A recorded notebook as the book shows it: plumbing folded, figures captioned, sliders behind frames."""

import ast
import copy
import json
import re
from html import escape

import nbformat
from frames import Frames

from mortlab.compendium.ledger import ledger
from mortlab.compendium.record.documents import Document, as_file, tagged

NO_CHECKS = (
    "*These pages run no code, so they leave the checks out. Compare your answer with the solution, "
    "or [work in JupyterLab](../running.md#installing).*"
)


def for_the_book(document: Document, sliders: dict[str, Frames]) -> bytes:
    node = copy.deepcopy(document.node)
    linked = {claim.shown for claim in ledger.listed_claims(document.name).values()}
    cells = []
    for cell in node.cells:
        if cell.cell_type == "markdown":
            if tagged(cell, "published-case"):  # its div is for JupyterLab, and would cut across sections
                cell.source = cell.source.partition("\n")[2].removesuffix("</div>")
            cell.source = cell.source.replace("](../docs/", "](../")
            # MyST's anchors are in lower case.
            cell.source = re.sub(r"(?<=\]\()[\w.]*#[\w-]+", lambda link: link[0].lower(), cell.source)
        elif cell.source == "exercises = run.exercises()":
            cell = nbformat.v4.new_markdown_cell(NO_CHECKS)
        elif tagged(cell, "check"):
            continue
        else:
            if is_plumbing(cell):
                cell.metadata.tags = [*cell.metadata.get("tags", []), "hide-input"]
                if tagged(cells[-1], "hide-input") and not cells[-1].outputs:  # one fold, not a stack of them
                    cell.source = f"{cells.pop().source}\n\n{cell.source}"
            cell.outputs = [captioned(output, document.name, sliders) for output in cell.outputs]
        if cell.id in linked and cells:
            cells.append(nbformat.v4.new_markdown_cell(f'<div id="cell-{cell.id}"></div>'))
        cells.append(cell)
    node.cells = cells
    return as_file(node)


def is_plumbing(cell) -> bool:
    """Bookkeeping, or a cell that only sets out a table."""
    statements = map(ast.unparse, ast.parse(cell.source).body)
    only_shows = all(each.startswith(("run.table(", "caption =", "run.finish(")) for each in statements)
    return tagged(cell, "folded", "claims") or only_shows


def captioned(output, notebook: str, sliders: dict[str, Frames]):
    about = output.get("metadata", {}).get("mortlab", {})
    if figure := about.get("figure"):
        path = f"../figures/{notebook}/{figure.name}.png"
        picture = f'<a href="{path}"><img src="{path}" alt="{escape(figure.caption)}"></a>'
        if its_sliders := sliders.get(f"{notebook}/{figure.name}"):
            picture = controls(its_sliders, f"../frames/{notebook}/{figure.name}") + picture
        markup = f'<figure id="figure-{figure.name}">{picture}{caption(figure)}</figure>'
    elif table := about.get("table"):
        link = f' <a href="../results/{notebook}/{table.name}.csv">CSV</a>'
        body = f'<div class="scroll">{output.data["text/html"]}</div>'
        markup = f'<figure id="table-{table.name}">{caption(table, link)}{body}</figure>'
    else:
        return output
    return nbformat.v4.new_output("display_data", {"text/html": markup})


def caption(about, link: str = "") -> str:
    number = f"<b>{escape(about.redoes)}.</b> " if about.redoes else ""
    return f"<figcaption>{number}{escape(about.caption)}{link}</figcaption>"


def controls(sliders: Frames, folder: str) -> str:
    rows = [
        f'<label><span>{escape(name.replace("_", " "))}</span><input type="range" max="{len(labels) - 1}" '
        f'value="{start}" autocomplete="off" data-labels="{escape(json.dumps(labels))}">'
        f"<output>{escape(labels[start])}</output></label>"
        for (name, labels), start in zip(sliders.labels.items(), sliders.start, strict=True)
    ]
    remark = (
        "<small>Here one slider moves at a time. In JupyterLab they all do.</small>" * sliders.one_at_a_time
    )
    alone = " data-one-at-a-time" * sliders.one_at_a_time
    return f'<div class="sliders" data-frames="{folder}"{alone}>{"".join(rows)}{remark}</div>'
