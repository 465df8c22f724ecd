"""LaTeX as MathML, with the spacing that TeX gives and the converter leaves out."""

import html
import re
import unicodedata
from xml.etree.ElementTree import Element, fromstring, tostring

from latex2mathml.converter import convert

_SCRIPTS = {"msub", "msup", "msubsup", "munder", "mover", "munderover"}
_OPERANDS = set("∞∂∇∅")  # mathematical symbols that are no operators
_OPENING, _CLOSING = set("([{⟨⌊⌈"), set(")]}⟩⌋⌉|!′")


def mathml(latex: str, display: str) -> str:
    """A formula as MathML, or as its source, marked, if the converter does not know it."""
    source = re.sub(r"\\(begin|end)\{aligned\}", r"\\\1{align*}", latex)
    try:
        formula = fromstring(re.sub(r' xmlns="[^"]*"', "", convert(source, display=display)))
    except Exception:  # the converter's errors share no base class
        return f'<code class="unconverted">{html.escape(latex)}</code>'
    for element in formula.iter():
        _mark_operator(element)
    for row in list(formula.iter()):
        if row.tag in ("mrow", "mtd", "mstyle", "msqrt"):
            row[:] = _spaced(list(row))
    return tostring(formula, "unicode", short_empty_elements=False)


def _mark_operator(element: Element) -> None:
    if element.text == "~":
        element.text = "∼"
    text = element.text or ""
    if element.tag == "mi" and len(text) == 1 and text not in _OPERANDS:
        element.tag = "mo" if unicodedata.category(text) == "Sm" or text in "·;" else "mi"
    if element.tag == "mo" and (text in ("|", "/") or _is_name(element)):
        element.attrib.update(lspace="0", rspace="0")


def _spaced(row: list[Element]) -> list[Element]:
    """A thin space sets "log" apart from its neighbours, and a sign after an operator has none."""
    spaced: list[Element] = []
    for before, element in zip([None, *row], row, strict=False):
        if before is not None:
            if element.text in ("−", "+", "±") and not _ends_operand(before):
                element.set("form", "prefix")
            if (_is_name(before) and _starts_operand(element)) or (
                _is_name(element) and _ends_operand(before)
            ):
                spaced.append(Element("mspace", width="0.167em"))
        spaced.append(element)
    return spaced


def _base(element: Element) -> Element:
    return _base(element[0]) if element.tag in _SCRIPTS and len(element) else element


def _is_name(element: Element) -> bool:
    base = _base(element)
    return base.tag in ("mi", "mo") and bool(re.fullmatch("[A-Za-z]{2,}", base.text or ""))


def _starts_operand(element: Element) -> bool:
    first = next(element.itertext(), "")
    return first not in _OPENING and (_base(element).tag not in ("mo", "mspace") or first == "|")


def _ends_operand(element: Element) -> bool:
    base = _base(element)
    return base.tag not in ("mo", "mspace") or base.text in _CLOSING
