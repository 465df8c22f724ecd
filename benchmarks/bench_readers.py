"""`ml.read` against pandas, which is told the layout and checks nothing."""

import tempfile
from pathlib import Path

import pandas as pd
from timing import Result, duration, seconds

import mortlab as ml
from mortlab.exposure.portfolio import simulate_records

DATES = ["birth", "entry", "exit"]


def against_pandas(path: Path, lives: int) -> Result:
    records = simulate_records(lives, start="2010-01-01", end="2020-01-01", ages=(20, 80))
    records = records[[*DATES, "died"]].assign(id=range(1, lives + 1), sex="F")
    if path.suffix == ".csv":
        records.to_csv(path, index=False)
        name, plain = "read_csv", lambda: pd.read_csv(path, parse_dates=DATES)
    else:
        records.to_excel(path, index=False, engine="openpyxl")
        name, plain = "read_excel", lambda: pd.read_excel(path, engine="openpyxl")
    pd.testing.assert_frame_equal(ml.read(path)[DATES], plain()[DATES], check_dtype=False)
    time, plain_time = seconds(lambda: ml.read(path), repeat=2), seconds(plain, repeat=2)
    return Result(
        f"Reading records from {path.suffix[1:]} against pandas' `{name}`",
        plain_time / time,
        "times faster",
        f"{lives:,} lives in six columns: {duration(time)} against {duration(plain_time)}, for the same "
        "dates; mortlab also finds the layout and checks each cell",
    )


def run() -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        return [
            against_pandas(Path(folder, "lives.csv"), 100_000),
            against_pandas(Path(folder, "lives.xlsx"), 10_000),
        ]
