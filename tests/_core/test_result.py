"""Notes travel in a table's `attrs`, where a user may keep their own."""

import pytest

import mortlab as ml


@pytest.mark.parametrize(
    ("own", "notes"), [("From the fund", ("From the fund",)), (None, ()), (["Draft", 2], ("Draft", "2"))]
)
def test_a_users_own_notes_are_kept_whole(own, notes):
    table = ml.load("Denmark", sex="male", years=2012, ages=(60, 89), source="bundled")
    table.attrs["notes"] = own
    assert ml.graduate(table).notes == notes
