from pathlib import Path

import pytest

from monitor.parsing.toml_file import parse_toml
from monitor.plant.errors import InputError


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("a . " * 32 + "a = 1", "32 parts"),
        ("[" + '"a".' * 20_000 + "a]", "32 parts"),
        ("x = " + "9" * 5_000, "500 characters"),
        ("x = '" + "a" * 20_000 + "'", "10,000 characters"),
    ],
    ids=["key", "table", "number", "text"],
)
def test_what_would_be_costly_to_read_is_refused_with_its_limit(text, limit):
    with pytest.raises(InputError, match=f"line 2: a key or value has more than {limit}"):
        parse_toml(f"\n{text}", Path("plant.toml"))


def test_long_comments_and_lists_are_no_such_thing():
    assert parse_toml(f"{'#.' * 30_000}\nx = [{'1.5, ' * 100}]", Path("plant.toml")) == {"x": [1.5] * 100}
