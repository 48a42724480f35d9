import pytest

from archiver.profiles import load_profile
from archiver.release.product_flags import keyword_value, with_flags


@pytest.mark.parametrize(
    "text", ["(see log)", "(no dust, sky clear)", "(SEE LOG)", "{a}", "(A) (B)"]
)
def test_a_remark_in_brackets_is_text(text):
    assert keyword_value("NOTE", text, load_profile("pds3")) == text


@pytest.mark.parametrize("text", ["(MARS, SUN)", '{"a b", "c"}', "(1e3 <km>, 2.5 <km>)"])
def test_a_list_as_labels_spell_it_is_a_list(text):
    assert len(keyword_value("NOTE", text, load_profile("pds3"))) == 2


def test_advice_keeps_the_brackets_of_a_column():
    assert with_flags('units = { "oven [K]" = "degC" }') == '--input-unit "oven [K]=degC"'
