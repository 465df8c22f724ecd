"""--check, through the command line in a scratch clone."""

import numpy as np
import pandas as pd


def everything(clone):
    paths = (path for path in clone.root.rglob("*") if "__pycache__" not in path.parts)
    return {path: path.is_file() and path.read_bytes() for path in paths}


def test_the_record_holds_despite_round_off_and_nothing_changes(clone):
    clone.edit(('/ table["exposure"]', '/ table["exposure"] * (1 + 3e-6)'))
    before = everything(clone)
    status, output = clone.run("--check")
    assert (status, everything(clone)) == (0, before), output
    assert "The record holds: all 5 files" in output


def test_each_file_that_differs_is_named(clone):
    name = clone.NAME
    table = pd.read_csv(clone.root / f"results/{name}/rates.csv")
    table.loc[3, "rate"] *= 1.01
    table.to_csv(clone.root / f"results/{name}/rates.csv", index=False)
    clone.edit(('ax.plot(table["age"], 1.2 * rates, linewidth=0.5)', ""))
    ledger = clone.root / "results/claims.csv"
    ledger.write_text(ledger.read_text("utf-8").replace("differs", "reproduced"), "utf-8")
    (clone.root / "figures/99_gone").mkdir()
    (clone.root / "figures/99_gone/orphan.png").touch()
    (clone.root / "results/findings.csv").unlink()
    before = clone.record()

    status, output = clone.run("--check", "--out", "aside")
    assert (status, clone.record()) == (1, before)
    named = dict(
        line.removeprefix("DIFFERS  ").split(": ", 1) for line in output.splitlines() if "DIFFERS" in line
    )
    assert {path: why[:18] for path, why in named.items()} == {
        f"figures/{name}/rates.png": "panel 1: 'curves 2",
        "figures/99_gone/orphan.png": "committed, but no ",
        f"notebooks/{name}.ipynb": "cell 4: panel 1: '",
        f"results/{name}/rates.csv": "row 5 (2000), rate",
        "results/claims.csv": "row 3 (mazza.third",
        "results/findings.csv": "computed, but not ",
    }
    assert (clone.root / f"aside/figures/{name}/rates.png").exists()


def test_a_failed_check_names_the_packages_that_are_not_at_their_pins(clone):
    (clone.root / "constraints.txt").write_text(f"# Pins\nnumpy==1.0\npandas=={pd.__version__}\n", "utf-8")
    (clone.root / "results/findings.csv").unlink()
    status, output = clone.run("--check")
    assert status == 1
    assert f"not the versions that made it: numpy {np.__version__} for 1.0. That" in output


def test_without_the_data_the_check_does_not_pass(clone):
    clone.edit(("sex, years, ages, source)", "sex, 2014, ages)"))
    status, output = clone.run("--check", "--offline")
    assert status == 1
    assert "could not be compared" in output
    assert "DIFFERS" not in output
