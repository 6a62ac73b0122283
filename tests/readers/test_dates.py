import numpy as np
import pytest

from rainfactor.core.errors import InputError
from rainfactor.readers.dates import parse_times
from rainfactor.readers.tables import text_column


def times_of(*texts, day_first=None):
    minutes = parse_times(text_column(texts), "a.csv", day_first).minutes
    return [None if np.isnan(minute) else str(np.datetime64(int(minute), "m")) for minute in minutes]


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("2011-01-02T03:00:00+03:00", "2011-01-02T00:00"),
        ("2011-01-01 24:00", "2011-01-02T00:00"),
        ("2011-01-01 02:59:59.999", "2011-01-01T03:00"),
        ("40545", "2011-01-02T00:00"),
        ("40545,125", "2011-01-02T03:00"),
        ("02.01.66 3:00", "1966-01-02T03:00"),
        ("1/13/2011 12:10 AM", "2011-01-13T00:10"),
        ("Jan 2, 2011 3:00 pm", "2011-01-02T15:00"),
        ("2 января 2011 г.", "2011-01-02T00:00"),
        ("2011-06-31", None),
        ("2011-06-30 25:00", None),
        ("2011", None),
        ("", None),
    ],
)
def test_a_spelling_gives_its_time(text, time):
    assert times_of(text) == [time]


def test_one_telling_date_settles_day_and_month_for_all():
    assert times_of("01/02/2020", "13/02/2020")[0] == "2020-02-01T00:00"
    assert times_of("01/02/2020", "01/13/2020")[0] == "2020-01-02T00:00"


@pytest.mark.parametrize("texts", [("01/02/2020", "01/03/2020"), ("13/02/2020", "02/14/2020")])
def test_an_open_order_of_day_and_month_names_its_key(texts):
    with pytest.raises(InputError, match="day_first"):
        times_of(*texts)
    assert times_of(*texts, day_first=True)[0].startswith("2020-02")
