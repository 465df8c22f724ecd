import csv
import html
import io
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortlab.compendium.in_notebook import rendering
from mortlab.compendium.report.pages import Pages

LABELS = ["<b>", "$x$", "=1+1", "../x", "*a* [b](c)", "@x", "\\(x\\)"]


@pytest.mark.parametrize("label", LABELS)
def test_a_label_stays_text_in_a_page(label):
    markdown = Pages(())._exporter.environment.filters["markdown2html"]
    page = markdown(f"In {rendering.markdown_text(label)} now")
    assert set(re.findall(r"<(\w+)", page)) <= {"p", "span"}
    assert html.unescape(re.sub("<[^>]*>", "", page)).strip() == f"In {label} now"
    table = rendering.table_bundle(pd.DataFrame({label: [label]}, index=[label]))["text/html"]
    assert table.count(html.escape(label)) == 3


def test_a_csv_disarms_formulas_and_leaves_numbers_alone():
    frame = pd.DataFrame({"=h": ["=1+1", "-x", "a\rb"], "value": [-1.5, -4912505.364, None]})
    rows = list(csv.reader(io.StringIO(rendering.table_csv(frame).decode(), newline="")))
    assert rows == [["'=h", "value"], ["'=1+1", "-1.5"], ["'-x", "-4912505.36"], ["a\rb", ""]]


@given(st.text())
def test_a_file_name_cannot_leave_its_folder(name):
    assert re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", rendering.file_stem(name))


def test_formats_apply_by_column_and_show_no_negative_zero():
    frame = pd.DataFrame({"a": [-0.001], "b": [0.123456789]})
    assert rendering.table_bundle(frame, {"a": ".2f"})["text/plain"].split() == ["a", "b", "0.00", "0.12346"]


def test_a_table_keeps_only_the_digits_that_are_determined():
    frame = pd.DataFrame({"exact": [2 / 3, 1234567890.123], "searched": [2 / 3, 1234567.8]})
    stored = rendering.table_csv(frame, digits={"searched": 4}).decode().split()
    assert stored == ["exact,searched", "0.666667,0.6667", "1234567890,1235000"]


def test_round_off_does_not_decide_a_tie():
    ties = pd.DataFrame({"value": [0.125 - 3e-17, 0.125, 0.125 + 3e-17]})
    assert ties["value"].nunique() == 3
    assert len(set(rendering.table_bundle(ties, ".2f")["text/plain"].split()[1:])) == 1
