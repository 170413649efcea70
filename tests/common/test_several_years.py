import numpy as np

from common.inputs.several_years import latest_rows, latest_year
from common.inputs.steps import YEAR_S
from common.notes import Notes


def test_a_row_gives_way_only_where_a_later_year_covers_its_date():
    starts = np.array([0, 3600, YEAR_S + 3600, YEAR_S + 7200])
    notes = Notes()
    assert latest_rows(starts, starts + 3600, notes).tolist() == [0, 2, 3]
    assert list(notes) == ["Covers some dates in several years. The latest is replayed."]


def test_earlier_years_fill_the_gaps_of_the_latest():
    means = np.repeat([1.0, 2.0, 3.0], 8760)
    means[[2 * 8760, 2 * 8760 + 1, 8760 + 1]] = np.nan
    assert latest_year(8759, means)[[8759, 0, 1]].tolist() == [2, 1, 3]
    assert np.isnan(latest_year(0, np.full(3, np.nan))).all()
