"""Titles, upper names, units and notes. The expected values are those typed into each file."""

import pytest

import mortlab as ml

pytestmark = pytest.mark.filterwarnings("error")
NAMES, ROW = "Age,Deaths,Exposure\n", "60,10,200\n"
TABLE = NAMES + ROW


@pytest.mark.parametrize(
    "content",
    [
        ",Expected,Central,\nAge,Deaths,Exposure,Actual\n60,12.5,200,10",
        ",Expected,Actual,\nAge,Deaths,Deaths,Exposure\n60,12.5,10,200",
        "Age,Deaths,Deaths,Exposure\n,(expected),(actual),\n60,12.5,10,200",
        ",,Initial,Central\nAge,Deaths,Exposure,Exposure\n60,10,205,200",
        ",,Initial,\nAge,Deaths,Exposure,ECx\n60,10,205,200",
        ",Amounts,,Lives,\nAge,Deaths,Exposure,Deaths,Exposure\n60,900,7000,10,200",
        "Age,Deaths,Exposure,Ratio\n,,,%\n60,10,200,95",
        ",,,%\nAge,Deaths,Exposure,Ratio\n60,10,200,95",
        "Deaths and exposure at age x\nAge Deaths Exposure\n60 10 200",
        *(
            f"{title}\n{TABLE}"
            for title in (
                *("Actual and expected deaths", "Scheme, initial results", "The 12 months to June 2000"),
                *("At 2.3 percent interest, or 4%", "Of 100,000 lives", "Males, females", "Men, women"),
                *("Pensioners: males, females", '"Pensioners, male, female"', "Male and female staff, women"),
            )
        ),
    ],
)
def test_observed_deaths_and_central_exposure_of_no_one_sex(read, content):
    assert read(content).to_dict("list") == {"age": [60], "deaths": [10], "exposure": [200]}


def test_expected_deaths_alone_are_read_only_on_request(read):
    with pytest.raises(ml.DataError, match=r"marked 'expected'.* columns="):
        read(",Expected,\n" + TABLE)
    assert read(",Expected,\n" + TABLE, columns={"deaths": "Deaths"})["deaths"].tolist() == [10]
    with pytest.warns(ml.DataWarning, match="read as observed"):
        read("Expected deaths\n" + TABLE)


@pytest.mark.parametrize(
    "content",
    [
        ",Actual,Initial\n" + TABLE,
        NAMES + "(last),(number),(initial)\n" + ROW,
        "Age Deaths Exposure\n(last) (number) (initial)\n60 10 200",
        "Initial exposed to risk\n" + TABLE,
        "Initial exposure\nx,dx,Ex\n" + ROW,
        TABLE + "Note: the exposure is initial",
    ],
)
def test_initial_exposure_wherever_it_is_said(read, content):
    with pytest.warns(ml.DataWarning, match="half the deaths"):
        assert read(content)["exposure"].tolist() == [195]


@pytest.mark.parametrize(
    ("note", "columns"),
    [("Initial exposure was made central", None), ("Initial exposure", {"exposure": "Exposure"})],
)
def test_exposure_stays_where_it_may_be_central(read, note, columns):
    with pytest.warns(ml.DataWarning, match="read as central.*'initial_exposure'"):
        assert read(f"{note}\n{TABLE}", columns=columns)["exposure"].tolist() == [200]


@pytest.mark.parametrize("layout", ["Exposure {}\n" + TABLE, ',,"{}"\n' + TABLE, TABLE + "Note: figures {}"])
@pytest.mark.parametrize(
    "scale",
    [
        *("in '000s", "(000s)", "(thousands)", "in millions", "x 1000", "in 1,000s", "per 100,000"),
        *("in months", "(days)", "person-weeks", "(%)", "per cent", "‰", "per mille"),
    ],
)
def test_a_scale_is_reported_wherever_it_stands(read, layout, scale):
    with pytest.warns(ml.DataWarning, match="read as they stand"):
        assert read(layout.format(scale))["exposure"].tolist() == [200]


@pytest.mark.parametrize("name", ["$x$", "Age x Deaths", "x, Male", "100 % (thousands)"])
def test_an_hmd_title_is_only_a_name(write, name):
    paths = [
        write(f"{name}, {what} (period 1x1)\n\nYear Age Female Male Total\n2000 0 1 2 3\n", f"{what}.txt")
        for what in ("Deaths", "Exposure to risk")
    ]
    assert ml.read(*paths, sex="male")[["population", "deaths"]].to_numpy().tolist() == [[name, 2]]


@pytest.mark.parametrize(
    ("content", "basis"),
    [
        ("Age nearest birthday,Deaths,Exposure\n" + ROW, "nearest"),
        ("Age (next birthday),Deaths,Exposure\n" + ROW, "next"),
        (NAMES + "(nearest),(number),(years)\n" + ROW, "nearest"),
        ("Our scheme, ANB\n" + TABLE, "nearest"),
        (TABLE + "Note: age next birthday", "next"),
    ],
)
def test_an_age_basis_wherever_it_is_said(read, content, basis):
    with pytest.warns(ml.DataWarning, match=f"age {basis} birthday"):
        assert read(content).attrs["age_basis"] == basis


def test_other_talk_of_the_next_birthday(read):
    assert "age_basis" not in read("Deaths between age x and the next birthday\n" + TABLE).attrs


def test_a_title_may_name_the_sex_of_other_people(read):
    with pytest.warns(ml.DataWarning, match="no sex was read"):
        assert "sex" not in read("Widows of male pensioners\n" + TABLE)
