"""Spacing as TeX gives it."""

from xml.etree.ElementTree import fromstring

import pytest

from mortlab.compendium.report.formulas import mathml


def spelt(latex):
    """The formula's tokens, with a space where a browser leaves one."""
    tokens = []
    for each in fromstring(mathml(latex, "inline")).iter():
        spaced = each.tag == "mo" and each.text in "=∼−×" and each.get("form") != "prefix"
        tokens.append(" " if each.tag == "mspace" else f" {each.text} " if spaced else each.text or "")
    return "".join(tokens)


@pytest.mark.parametrize(
    ("latex", "expected"),
    [
        (r"\log T \sim N(3, 4)", "log T ∼ N(3,4)"),
        (r"D \log \mu - E \exp(x)", "D log μ − E exp(x)"),
        (r"H = -\log_{10} S \times 2", "H = −log10 S × 2"),
    ],
)
def test_spacing(latex, expected):
    assert spelt(latex) == expected


def test_a_formula_that_cannot_be_converted_is_shown_as_text():
    assert mathml(r"<b>\left(", "inline") == r'<code class="unconverted">&lt;b&gt;\left(</code>'
