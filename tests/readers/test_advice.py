"""The rule: whoever follows the advice of a refusal or warning gets the right table.

Each case takes its arguments from the message itself. Where a message leaves a blank, `...` or 'its name',
the case fills it with what the file's owner would know.
"""

import ast
import inspect
import re
import warnings
from dataclasses import dataclass, field
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

import mortlab as ml

ARGUMENT = re.compile(rf"\b({'|'.join(inspect.signature(ml.read).parameters)})=")
LITERAL = re.compile(r"\{.*?\}|\[.*?\]|\(.*?\)|'.*?'|\w+")
NAMES = "age,deaths,exposure\n"
COUNTS = {"age": [60], "deaths": [5], "exposure": [90]}
SHEET = [["age", "deaths", "exposure"], [60, 5, 90]]
LIFE = "1950-02-03,2010-01-01,2011-01-01"
BORN = {"birth": [pd.Timestamp("1950-02-03")]}
RECORDS = [["dob", "entry", "exit", "died"], [*LIFE.split(","), 1]]
COHORT = "age,lives,deaths,exposure\n60,5000,400,4800\n61,4600,500,4350\n62,4100,600,3800"


@dataclass
class Case:
    """A text or {sheet: rows}, the columns expected, and one step for each message in turn."""

    content: object
    expected: dict
    steps: list
    options: dict = field(default_factory=dict)


def take(position=0, *blanks):
    """Use the argument at that position in the message, with its blanks filled in."""

    def step(message, options):
        name = list(ARGUMENT.finditer(message))[position]
        literal, answers = LITERAL.match(message, name.end()), iter(blanks)
        text = re.sub(r"\.\.\.|'its name'", lambda _: repr(next(answers)), literal[0] if literal else "...")
        value = ast.literal_eval(text)
        options[name[1]] = options.get(name[1], {}) | value if isinstance(value, dict) else value

    return step


def leave_out(name, then=None):
    def step(message, options):
        assert f"leave out {name}=" in message.casefold()
        del options[name]
        if then:
            then(message, options)

    return step


def own(**chosen):
    """Pass values of one's own, where the message only gives an example."""

    def step(message, options):
        assert all(f"{name}=" in message for name in chosen)
        options.update(chosen)

    return step


def lives(names, *ends):
    return f"dob,entry,exit,{names}\n" + "".join(f"{LIFE},{end}\n" for end in ends)


def born(text):
    return lives("died", 1).replace("1950-02-03", text)


FIRST_DIES = {"died": [True, False]}
BY_AGE = {"age": [60, 61], "deaths": [0, 1], "exposure": [0.5, 0.25]}
CASES = {
    "thousands comma": Case(NAMES + '60,5,"1,234"', {"exposure": [1234]}, [take(0)]),
    "thousands point": Case("age;deaths;exposure\n60;5;1.234", {"exposure": [1234]}, [take(1)]),
    "code page": Case(
        f"country,{NAMES}Москва,60,5,90".encode("cp1251"), {"population": ["Москва"]}, [take(1)]
    ),
    "western": Case(f"country,{NAMES}Zürich,60,5,90".encode("cp1252"), {"population": ["Zürich"]}, [take()]),
    "wrong code page": Case(
        f"Zürich\n{NAMES}60,5,90".encode("cp1252"), COUNTS, [own(encoding="cp1252")], {"encoding": "utf-8"}
    ),
    "no names known": Case(
        "Wiek,Zgony,Lata\n60,5,90",
        COUNTS,
        [own(columns={"age": "Wiek", "deaths": "Zgony", "exposure": "Lata"})],
    ),
    "age unnamed": Case("Wiek,deaths,exposure\n60,5,90", COUNTS, [take(0, "Wiek")]),
    "age in the wrong column": Case("x,Wiek,deaths,exposure\nfirst,60,5,90", COUNTS, [take(0, "Wiek")]),
    "exposure unnamed": Case("age,deaths,lives\n60,5,90", COUNTS, [take(0, "lives")]),
    "deaths unnamed": Case("age,claims,exposure\n60,5,90", COUNTS, [take(0, "claims")]),
    "rates unnamed": Case("age,ex,rate\n60,20,0.01", {"qx": [0.01]}, [take(0, "rate")]),
    "rates per 1,000": Case("age,ex,Rate per 1000\n20,60,0.5", {"qx": [0.0005]}, [take(0, "Rate per 1000")]),
    "thousands": Case(
        "age,deaths,Exposure (thousands)\n60,5,0.09", COUNTS, [take(0, "Exposure (thousands)")]
    ),
    "population": Case("age,deaths,population\n60,5,90", COUNTS, [take(1)]),
    "rates alone": Case("age,deaths,mx\n60,5,0.01", {"mx": [0.01]}, [take(-1)]),
    "rival columns": Case("age,deaths,exposure,ETR\n60,5,90,80", COUNTS, [take()]),
    "one sex unnamed": Case(
        "age,Female deaths,Female exposure,Male exposure,Claims\n60,4,80,90,5",
        {"sex": ["female", "male"], "deaths": [4, 5]},
        [take(0, "Claims")],
    ),
    "observed dx": Case("x,dx,ex\n60,5,90", COUNTS, [take(0, "ex")]),
    "life table dx": Case("x,lx,dx\n0,1000,100\n1,900,450", {"qx": [0.1, 0.5]}, [take(-1)]),
    "real cohort": Case(COHORT, {"deaths": [400, 500, 600], "exposure": [4800, 4350, 3800]}, [take()]),
    "expected": Case(f",Expected,\n{NAMES}60,5,90", COUNTS, [take(0, "deaths")]),
    "initial": Case(f"Initial exposure was made central\n{NAMES}60,10,95", {"exposure": [90]}, [take()]),
    "single ages": Case(NAMES + "60,1,9\n65,1,9\n70,1,9", {"age": [60, 65, 70]}, [take()]),
    "sex codes": Case(
        f"sex,{NAMES}0,60,4,80\n1,60,5,90",
        {"sex": ["female", "male"], "deaths": [4, 5]},
        [take(0, "female", "male")],
    ),
    "no sex": Case(f"sex,{NAMES}?,60,5,90", COUNTS, [take(1)]),
    "no year": Case(f"year,{NAMES}first,60,5,90", COUNTS, [take()]),
    "period": Case(f"year,{NAMES}2018,60,4,80\n2016-2019,60,5,90", COUNTS, [take(0)]),
    "years": Case(f"year,{NAMES}2018,60,5,90\n2016-2019,60,9,99", COUNTS, [take(1)]),
    "matrix": Case(",2010\n60,0.01", {"year": [2010], "age": [60], "qx": [0.01]}, [take(0, "qx")]),
    "durations": Case(f"Duration,{NAMES}1,60,2,45\n2,60,3,45", COUNTS, [take()]),
    "causes": Case(f"Cause,{NAMES}Heart,60,2,90\nOther,60,3,90", COUNTS, [take()]),
    "causes and durations": Case(
        f"Cause,Duration,{NAMES}A,1,60,1,50\nB,1,60,2,50\nA,2,60,0,40\nB,2,60,2,40", COUNTS, [take()]
    ),
    "schemes": Case(
        f"Scheme,{NAMES}A,60,2,40\nB,60,3,50", {"population": ["A", "B"], "deaths": [2, 3]}, [take(1)]
    ),
    "equal schemes": Case(
        f"Scheme,{NAMES}A,60,2,45\nB,60,3,45", {"exposure": [45, 45]}, [take(), leave_out("add_up", take(-1))]
    ),
    "rates by class": Case(
        "Class,age,qx\nA,60,0.1\nB,60,0.2",
        {"qx": [0.1, 0.2]},
        [leave_out("add_up", take(-1))],
        {"add_up": "Class"},
    ),
    "no sheets": Case(NAMES + "60,5,90", COUNTS, [leave_out("sheet")], {"sheet": "Data"}),
    "rival sheets": Case({"Final": SHEET, "Draft": [SHEET[0], [70, 1, 9]]}, COUNTS, [take()]),
    "misspelt sheet": Case({"Final": SHEET}, COUNTS, [take(0, "Final")], {"sheet": "Fnal"}),
    "half the sheets": Case(
        {"Deaths": [["age", 2010], [60, 5]], "Exposure": [["age", 2010], [60, 90]]},
        COUNTS,
        [leave_out("sheet")],
        {"sheet": 0},
    ),
    "sheets of records": Case({"2019": RECORDS, "2020": RECORDS}, BORN, [take(0, "2020")]),
    "day first": Case(born("03/02/1950"), BORN, [take(0)]),
    "month first": Case(born("02/03/1950"), BORN, [take(1)]),
    "half converted": Case(
        {"Lives": [RECORDS[0], [datetime(1950, 2, 3), *RECORDS[1][1:]], ["13/02/1950", *RECORDS[1][1:]]]},
        {"birth": [*BORN["birth"], pd.Timestamp("1950-02-13")]},
        [take(0, True)],
    ),
    "short year": Case(born("3 Feb 50"), BORN, [take()]),
    "serial days": Case(born("18297"), BORN, [take(0, "excel")]),
    "few days": Case(born("33"), BORN, [take(1, "1950-01-01")]),
    "birth unnamed": Case(born("1950-02-03").replace("dob", "Geburt"), BORN, [take(0, "Geburt")]),
    "ages unnamed": Case("entry,exit,died\n60.5,61.25,1", BY_AGE, [take(1, "entry", "exit")]),
    "ages beside births": Case(
        "dob,entry,exit,died\n1950-02-03,60.5,61.25,1", BY_AGE, [take(0, "entry", "exit")]
    ),
    "status unnamed": Case(lives("Tot", 1, 0), FIRST_DIES, [take(0, "Tot")]),
    "death unnamed": Case(lives("Tod", "2011-01-01", ""), FIRST_DIES, [own(columns={"death": "Tod"})]),
    "status codes": Case(lives("status", 2, 1), FIRST_DIES, [take(0, False, True)]),
    "censored": Case(lives("censored", 0, 1), FIRST_DIES, [take(0, "censored"), take(0, True, False)]),
    "blank status": Case(lives("status", "dead", ""), FIRST_DIES, [take(0, False)]),
    "rival statuses": Case(lives("Status,Died", "Retired,Y", "Retired,N"), FIRST_DIES, [take(1)]),
    "dates alone": Case(lives("Died,dod", "N,2011-01-01", "N,"), FIRST_DIES, [take()]),
    "no id": Case(lives("died,id", "1,A", "0,"), FIRST_DIES, [take()]),
}


def follow(case, folder):
    """The table at the end of the advice, and the messages on the way."""
    path, options, messages = folder / "table.dat", dict(case.options), []
    if isinstance(case.content, dict):
        book = openpyxl.Workbook(write_only=True)
        for name, rows in case.content.items():
            list(map(book.create_sheet(name).append, rows))
        book.save(path)
    else:
        path.write_bytes(case.content.encode() if isinstance(case.content, str) else case.content)
    for step in case.steps:
        with pytest.raises((ml.DataError, ml.DataWarning)) as refusal:
            ml.read(path, **options)
        messages.append(str(refusal.value))
        step(messages[-1].partition("\n")[0], options)  # test_pointing.py follows the rest
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*half the deaths were taken off")
        return ml.read(path, **options), messages


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    done = {}
    return lambda name: (
        done.get(name) or done.setdefault(name, follow(CASES[name], tmp_path_factory.mktemp("advice")))
    )


@pytest.mark.parametrize("name", CASES)
def test_following_the_advice_gives_the_right_table(followed, name):
    table, _ = followed(name)
    for column, values in CASES[name].expected.items():
        assert table[column].tolist() == (pytest.approx(values) if table[column].dtype == float else values)


def test_every_argument_is_advised_in_some_case(followed):
    heard = {match[1] for name in CASES for said in followed(name)[1] for match in ARGUMENT.finditer(said)}
    assert heard >= inspect.signature(ml.read).parameters.keys() - {"paths", "sex", "ages", "territory"}
