import re
from pathlib import Path

from newsfuse.reading import read_plan
from tests.reading.samples import assert_same, demand_of, read

PAGE = Path(__file__).parents[2] / "docs" / "input.md"


def test_the_examples_of_the_docs_read_as_they_say(write):
    tidy, export, wide, plan = re.findall(r"```csv\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S)
    sales = read(write(tidy))
    assert_same(read(write(export)), sales)
    assert demand_of(read(write(wide))) == [310, 298, 812, 790, 845]
    assert read_plan(write(plan), sales.memory).values.to_dict("list") == {"price": [1.9], "promo": [1]}
