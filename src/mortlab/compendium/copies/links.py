"""Links that still open in a copy: the docs that the notebooks point to go with them."""

import posixpath
import re
from collections.abc import Mapping

from nbformat import NotebookNode

from mortlab._files import NOTEBOOKS

_LINK = re.compile(r"!?\[([^\[\]]*)\]\(([\w./-]+)(#[^)]*)?\)")


def bring_along(notebooks: Mapping[str, NotebookNode]) -> dict[str, str]:
    """Mend the notebooks' links, and return the docs that they need, by path. Any other link becomes text."""
    needed: list[str] = []

    def mended(text: str, old_folder: str, new_folder: str) -> str:
        def mend(link: re.Match[str]) -> str:
            target = posixpath.normpath(f"{old_folder}/{link[2]}").removeprefix("notebooks/")
            is_doc = re.fullmatch(r"docs/[\w-]+\.md", target) and (NOTEBOOKS.parent / target).is_file()
            if is_doc and target not in needed:
                needed.append(target)
            if not is_doc and target not in notebooks:
                return link[1]
            return f"[{link[1]}]({posixpath.relpath(target, new_folder)}{link[3] or ''})"

        return _LINK.sub(mend, text)

    for cell in (cell for node in notebooks.values() for cell in node.cells if cell.cell_type == "markdown"):
        cell.source = mended(cell.source, "notebooks", ".")
    # The list grows on the way, as one doc points to another.
    return {page: mended((NOTEBOOKS.parent / page).read_text("utf-8"), "docs", "docs") for page in needed}
