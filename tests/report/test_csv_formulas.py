import csv
import io

import pandas as pd
import pytest

from newsfuse.report.tables import as_csv


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("text", ["=1+1", "a;=1+1", 'a;"=1+1"', "a; @x", "a\t+1", "a\n-1+1", "a,=1"])
def test_no_cell_starts_a_formula_under_any_separator(text, separator):
    written = as_csv(pd.DataFrame({"date": ["2024-01-01"], "store": [text], "order": [1]})).decode()
    cells = [cell for row in csv.reader(io.StringIO(written), delimiter=separator) for cell in row]
    assert not any(cell.lstrip(' "').startswith(tuple("=+-@")) for cell in cells)


def test_harmless_text_is_unchanged():
    assert as_csv(pd.DataFrame({"store": ["a;b", "-5", "x-y"]})) == b"store\na;b\n-5\nx-y\n"
