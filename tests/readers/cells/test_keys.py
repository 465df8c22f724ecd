"""Ages, sexes and labels. The expected values are those typed into each file."""

import pytest

import mortlab as ml

NAMES = "age,deaths,exposure\n"


@pytest.mark.parametrize("ages", [("<1", "1-4", "5–9", "10+"), ("0-1", "1 to 5", "5-10", "10 and over")])
def test_age_groups(read, ages):
    table = read(NAMES + "".join(f"{age},1,100\n" for age in ages))
    assert table["age"].tolist() == [0, 1, 5, 10]
    assert table["width"][:3].tolist() == [1, 4, 5]
    assert table["open_interval"].tolist() == [False, False, False, True]


@pytest.mark.parametrize("label", ["<b>", "$x$", "=1+1", "../x", "NA"])
def test_a_label_stays_text_and_the_file_unchanged(write, label):
    path = write(text := f"population,{NAMES}{label},60,5,90")
    assert ml.read(path)["population"].tolist() == [label]
    assert path.read_text() == text


@pytest.mark.parametrize(
    "ages",
    [
        ("Y_LT1", "Y1-4", "Y5T9", "Y_GE10"),
        ("Less than 1 year", "From 1 to 4 years", "From 5 to 9 years", "10 years or over"),
        ("unter 1 Jahr", "1 bis 4 Jahre", "5 bis 9 Jahre", "10 Jahre und mehr"),
        ("Infant", "1-4 Years", "5-9 Years", "10 Years and Over"),
    ],
)
def test_age_words_and_codes(read, ages):
    test_age_groups(read, ages)


@pytest.mark.parametrize("word", ["unknown", "UNK", "Not Stated"])
def test_rows_of_unknown_age_are_reported_if_they_hold_anything(read, word):
    assert read(f"{NAMES}60,5,90\n{word},0,0")["age"].tolist() == [60]
    with pytest.warns(ml.DataWarning, match="unknown age were left out .* row 3"):
        assert read(f"{NAMES}60,5,90\n{word},1,")["age"].tolist() == [60]


@pytest.mark.parametrize("space", ["\xa0", "\u202f", "\u3000", "  ", " \u200b"])
def test_every_space_is_the_same(read, space):
    assert set(read(f"population,{NAMES}A B,60,5,90\nA{space}B,61,5,90")["population"]) == {"A B"}
