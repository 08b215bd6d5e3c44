import pytest

from newsfuse.reading.vocabulary import Term


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        ("filiale?", "Filial"),
        ("abiert[ao]", "abierta"),
        ("(?:min|mindest)(?:order|menge)", "Min. order"),
        ("cancel+(?:ed|ation)?", "Cancelled"),
        (".*transfer.*", "Stock transfer in"),
        (r"option\d(?:name|value)", "Option1 Name"),
        ("annul(?:e(?:es)?|ation)", "Annulées"),
    ],
)
def test_a_pattern_matches_whichever_of_its_parts_are_optional(pattern, text):
    assert text in Term(heads=(pattern,))
    assert text in Term(whole=(pattern,))
    assert "other" not in Term(heads=(pattern,))
