import pytest

from mortlab.compendium.in_notebook import rendering


@pytest.fixture
def run_cells(tmp_path, monkeypatch):
    """Run a notebook's code in this process, in an empty folder, and return all that it displayed.

    Figures are made but not turned into pixels. That and a kernel's start are most of a notebook's time,
    and `make check` tries both. Calls that are given the same `namespace` go on from each other.
    """
    import matplotlib as mpl

    shown = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(rendering, "figure_png", lambda figure: b"")
    monkeypatch.setattr("IPython.display.display", lambda bundle, **_: shown.append(bundle))

    def run(node, namespace=None):
        shown.clear()
        namespace = {} if namespace is None else namespace
        with mpl.rc_context():
            for cell in node if isinstance(node, list) else node.cells:
                if cell.cell_type == "code":
                    exec(cell.source, namespace)
        return list(shown)

    return run
