import math

import pytest

import mortlab as ml
from mortlab._files import CHECKOUT
from mortlab.compendium.in_notebook.notebook import Run
from mortlab.compendium.ledger import ledger, reviews
from mortlab.compendium.record import documents
from mortlab.compendium.record.outputs import LEDGER


def claim(published, tolerance="", ours="", note=""):
    return ledger.Claim("id", "mazza", "Table 1", "a score", published, tolerance, ours, note)


@pytest.mark.parametrize(
    ("listed", "value", "status", "computed"),
    [
        (claim("2.85", "0.005"), 2.8549, "reproduced", "2.855"),
        (claim("2.85", "0.005"), 2.8551, "failed", "2.855"),
        (claim("0.13", "0.005"), 0.125, "reproduced", "0.125"),
        (claim("2.85", "0.005"), math.nan, "failed", "nan"),
        (claim("21", "0"), 21.0, "reproduced", "21"),
        (claim("21", "0"), 22.0, "failed", "22"),
        (claim("1.3e-14", "5e-16"), 1.32e-14, "reproduced", "1.32e-14"),
        (claim("1.3e-14", "5e-16"), 2e-14, "failed", "2e-14"),
        (claim("<2e-16"), 1e-20, "reproduced", "1e-20"),
        (claim("<2e-16"), 1e-10, "failed", "1e-10"),
        (claim("2.85", "0.005", "3.14", "A misprint."), 3.1416, "differs", "3.14"),
        (claim("2.85", "0.005", "3.14", "A misprint."), 3.16, "failed", "3.16"),
        (claim("2.85", "0.005", "2.86", "A misprint."), 2.852, "failed", "2.85"),
        (claim("21", "0", "23", "A miscount."), 24.0, "failed", "24"),
        (claim("true"), True, "reproduced", "true"),
        (claim("true"), False, "failed", "false"),
        (claim("true", ours="false", note="Not so."), False, "differs", "false"),
        (claim("true", ours="false", note="Not so."), True, "failed", "true"),
    ],
)
def test_verdicts(listed, value, status, computed):
    entry = ledger.judge(listed, "notebook", value)
    assert (entry.status, entry.computed) == (status, computed)


def test_a_number_cannot_stand_for_a_statement():
    with pytest.raises(ml.DataError, match="True or False"):
        ledger.judge(claim("true"), "notebook", 0.3)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,mazza,p,w,2.85,0.02,,", "may not exceed one unit"),
        ("a,mazza,p,w,2.85,0.005,3.1,", "needs a note"),
        ("a,mazza,p,w,2.85,0.005,,\na,mazza,p,w,2.85,0.005,,", "row 3: the id a repeats"),
        ("a,nobody,p,w,2.85,0.005,,", "publication must be"),
        ("a,mazza,p,w,2,85,0.005,,", "expected id,"),
    ],
)
def test_a_bad_list_is_refused(tmp_path, rows, message):
    (tmp_path / "n.csv").write_text(f"id,publication,place,what,published,tolerance,ours,note\n{rows}\n")
    with pytest.raises(ml.DataError, match=message):
        ledger.listed_claims("n", tmp_path)


def test_the_committed_ledger_has_each_listed_claim_once_and_checked():
    entries = ledger.read_ledger(CHECKOUT / LEDGER)
    listed = [id for document in documents.find() for id in ledger.listed_claims(document.name)]
    assert [entry.id for entry in entries] == listed
    assert len(set(listed)) == len(listed)
    assert {entry.status for entry in entries} == {"reproduced", "differs"}


def test_a_tolerance_from_rounded_inputs_follows_the_inputs_and_not_the_miss():
    """q = d/l with d = 476 and l = 100,000, each to the nearest 1: q can move by 5.02e-6."""
    slack = Run.slack(lambda x: x[0] / x[1], [476, 100_000], 1)
    assert slack == pytest.approx(0.5 / 100_000 + 0.5 * 476 / 100_000**2)
    listed = claim("0.004757", "inputs")
    near, far = (ledger.judge(listed, "11", value, slack=slack) for value in (0.00476, 0.00477))
    assert (near.status, near.tolerance) == ("reproduced", "0.0000055")
    assert (far.status, far.tolerance) == ("failed", "0.0000055")
    assert ledger.judge(claim("0.004757", "0.0000005"), "11", 0.00476, slack=slack).status == "failed"


def test_every_listed_difference_has_a_finding():
    claims = [each for document in documents.find() for each in ledger.listed_claims(document.name).values()]
    assert [each.id for each in claims if each.ours and not each.finding] == []
    assert {each.finding for each in claims} - {""} == set(ledger.listed_findings())


def test_every_publication_has_a_verdict():
    for key in ledger.PUBLICATIONS:
        verdicts = {each.verdict for each in reviews.listed_conclusions(key)}
        assert verdicts and verdicts <= set(reviews.VERDICTS)


@pytest.mark.parametrize(
    ("value", "published", "status"),
    [
        (-9.03894, "-9.0389", "reproduced"),
        (-9.03896, "-9.0389", "differs"),
        (0.504, "0.50", "reproduced"),
        (0.504, "0.500", "differs"),
        (1234.4, "1,234", "reproduced"),
        (21, 21, "reproduced"),
        (3.14e-5, "3.1e-05", "reproduced"),
        (1e-20, "< 2e-16", "reproduced"),
        (float("nan"), "1.0", "differs"),
        (True, "Rates rise", "reproduced"),
        (False, True, "differs"),
        (False, "false", "reproduced"),
    ],
)
def test_a_readers_claim_is_judged_at_the_printed_precision(value, published, status):
    assert ledger.judge(ledger.own_claim("a", published, value), "mine", value).status == status


@pytest.mark.parametrize(
    ("value", "published"), [(0.5, 0.50), (0.5, "0,500"), (12.0, "12%"), (1.0, True), (1.0, "rises")]
)
def test_a_printed_value_whose_precision_is_unclear_is_refused(value, published):
    with pytest.raises(ml.DataError, match="'a'"):
        ledger.own_claim("a", published, value)
