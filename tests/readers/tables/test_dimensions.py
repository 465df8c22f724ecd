"""Adding up over further columns. The expected sums are worked by hand from each file."""

import pytest

import mortlab as ml

NAMES = "Cause,age,deaths,exposure\n"


@pytest.mark.parametrize(
    "rows",
    [
        "Heart,60,2,90\nOther,60,3,90\nHeart,61+,4,80",
        "Heart,60,2,90\nOther,60,3,\nHeart,61+,4,80",
        "Heart,60,2,90\nAll causes,60,5,90\nHeart,61+,4,80",
        "Heart,61+,4,80\nHeart,60,2,90\nOther,60,3,90\nTotal,60,5,90",
    ],
)
def test_exposure_counts_once_for_all_causes(read, rows):
    assert read(NAMES + rows, add_up="cause").to_numpy().tolist() == [[60, 5, 90, False], [61, 4, 80, True]]


def test_deaths_by_cause_with_exposure_in_a_second_file(write):
    paths = write("Cause,age,deaths\nA,60,2\nB,60,3", "a.csv"), write("age,exposure\n60,90", "b.csv")
    assert ml.read(*paths, add_up=["Cause"]).to_numpy().tolist() == [[60, 5, 90]]


def test_sexes_and_years_stay_apart(read):
    text = "sex,year,Smoker,age,deaths,exposure\nM,2010,Y,60,1,10\n"
    text += "F,2010,Y,60,2,20\nM,2010,N,60,4,40\nM,2011,N,60,8,80"
    assert read(text, add_up="Smoker")["exposure"].tolist() == [20, 50, 80]


@pytest.mark.parametrize(
    ("content", "add_up", "message"),
    [
        (NAMES + "A,60,2,90\nB,60,3,80", "Cause", "neither shared nor plainly split"),
        (NAMES + "A,60,2,90\nA,60,2,90", "Cause", "duplicate of row 2. Remove one"),
        (NAMES + "A,60,2,90\nB,60,,90\nA,61,1,9", "Cause", "deaths is missing"),
        (NAMES + "A,60,2,90", "Couse", "add_up= names 'Couse'"),
        (NAMES + "A,60,2,90", "age", "add_up= names 'age'"),
        ("No,age,deaths,exposure\n1,60,2,90\n2,60,2,90", None, "Remove one"),
    ],
)
def test_refusals(read, content, add_up, message):
    with pytest.raises(ml.DataError, match=message):
        read(content, add_up=add_up)
