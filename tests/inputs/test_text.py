import pytest

from archiver.errors import ArchiverError
from archiver.inputs import read_text, to_ascii


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("Müller, Straße", "Muller, Strasse"),
        ("5 µm ± 2 °C", "5 um +/- 2 degC"),
        ("5\u02daC", "5degC"),
        ("10³ m², CO₂", "10^3 m2, CO2"),
        ("10\u207b³", "10^-3"),
        ("1½", "1 1/2"),
        ("δ¹³C", "delta13C"),
        ("\u201cdry\u201d \u2014 it\u2019s", '"dry" -- it\'s'),
    ],
)
def test_transliteration_comes_with_a_warning(text, plain):
    warnings = []
    assert to_ascii(text, path="a.txt", place="line 3", warnings=warnings) == plain
    assert [(w.path, w.place) for w in warnings] == [("a.txt", "line 3")]


@pytest.mark.parametrize("text", ["火星", "Юпитер", "Άρης", "a ≮ b", "\u00af", "🚀"])
def test_what_has_no_ascii_form_is_refused_by_place(text, refusal):
    message = refusal(f"a,b\n1,x\n2,{text}\n")
    assert "line 3, column b: the character U+" in message


def test_a_cell_is_transliterated_with_its_place(read, warned):
    assert read("a,b\n1,x\n2,±5°\n")["b"][1] == ["x", "+/-5deg"]
    assert "line 3, column b: PDS3 text is ASCII: wrote ± as '+/-'" in warned("a,b\n1,x\n2,±5°\n")


def test_a_guessed_code_page_is_reported(warned):
    assert "line 2: not UTF-8, so read as Windows-1252" in warned("a,b\n1,é\n".encode("cp1252"))


def test_other_code_pages_must_be_named(read, refusal):
    assert "encoding = " in refusal("a,b\n1,Юпитер\n".encode("cp1251"))
    assert "encoding = " in refusal("a,b\n1,Müller\n".encode("cp850"))
    assert read("a,b\n1,Łódź\n".encode("cp1250"), encoding="cp1250")["b"][1] == ["Lodz"]
    assert "line 2: this is not utf-8" in refusal(b"a,b\n1,\xe9\n", encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_prose_saved_on_any_system(encoding, end, saved):
    path = saved(f"It\u2019s dry.{end}{end}\tEnd".encode(encoding))
    assert read_text(path, []) == "It's dry.\n\n        End\n"


def test_prose_is_never_changed_without_a_warning(saved):
    with pytest.raises(ArchiverError, match=r"line 2: .* is not ASCII"):
        read_text(saved("a\né\n"))
    with pytest.raises(ArchiverError, match="line 1: the control character"):
        read_text(saved("a\x07\n"), [])
