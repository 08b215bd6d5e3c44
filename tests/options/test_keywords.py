import dataclasses
import subprocess
import sys

import pytest

import newsfuse
from newsfuse.domain.settings import FitOptions
from newsfuse.options.groups import RuleKeywords
from newsfuse.options.reading import ReadingKeywords
from newsfuse.reading import ReadOptions
from tests.simulated import sales


def test_a_misspelt_keyword_lists_the_right_ones():
    with pytest.raises(newsfuse.InputError, match=r"no option leed\. Did you mean lead\?.* cover, horizon"):
        newsfuse.fit(sales(), b=9, h=1, leed=2)


@pytest.mark.parametrize(
    ("keyword", "value", "right"),
    [("duplicates", "first", "sum, last"), ("period", "year", "day, week, month"), ("method", 1, "fused, ")],
)
def test_an_unknown_value_lists_the_right_ones(keyword, value, right):
    with pytest.raises(newsfuse.InputError, match=f"--{keyword} must be one of {right}"):
        newsfuse.fit(sales(), b=9, h=1, **{keyword: value})


@pytest.mark.parametrize(("stage", "keywords"), [(ReadOptions, ReadingKeywords), (FitOptions, RuleKeywords)])
def test_every_setting_of_a_stage_is_a_declared_option(stage, keywords):
    assert {field.name for field in dataclasses.fields(stage)} == set(keywords.__annotations__)


def test_help_loads_no_pandas():
    code = "import sys, newsfuse.cli.commands; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
