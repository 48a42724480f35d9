"""The list of liens, read back by a CommonMark parser, and the same facts in the JSON."""

from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

from archiver.lint.causes import causes_of
from archiver.lint.findings import Finding, Severity
from tests.lint.gate.deliveries import FMT, OVERLAP, TAB_CHARACTER, A, document, volume

MARKUP = "<b>*x* _y_ [a](b) `c` &amp; \\ | ~~d~~"


def parsed(cli, *words):
    text = cli("check", *words, "--format", "liens").stdout
    return SyntaxTreeNode(MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(text))


def leaves(node, *kinds):
    return [each.content for each in node.walk() if each.type in (kinds or ("text", "code_inline"))]


def sections(tree):
    """By heading, each numbered item as (number, node), and each other block as (None, node)."""
    found = {}
    for node in tree.children:
        if node.type == "heading":
            own = found["".join(leaves(node))] = []
        elif node.type == "ordered_list":
            own += enumerate(node.children, int(node.attrs.get("start", 1)))
        else:
            own.append((None, node))
    return found


def test_liens_are_numbered_under_their_harm_with_mend_and_files(cli, faulty):
    _, wrong, failing, formal, unchecked = (found := sections(parsed(cli, faulty))).values()
    assert list(found)[1:] == [
        "Readers get wrong values",
        "Readers fail or files are missing",
        "Formalities",
        "Not checked",
    ]
    assert [[number for number, _ in own] for own in (wrong, failing, formal)] == [[1], [2], [3, 4]]
    overlap = wrong[0][1]
    paths = [f"{faulty}/{name}" for name in (FMT, FMT, "DATA/B.LBL", "DATA/C.LBL")]
    assert leaves(overlap, "code_inline") == ["column-overlap", *paths]
    assert any(text.startswith("Mend: ") for text in leaves(overlap))
    assert leaves(unchecked[0][1], "code_inline") == paths[2:]


def test_one_cause_in_many_files_is_one_lien_that_names_them_all(cli):
    names = [f"A{number:03}.LBL" for number in range(97)]
    for number, name in enumerate(names):
        Path(name).write_bytes(
            f'PDS_VERSION_ID = PDS3\r\nNOTE = "{"x" * (80 + number)}"\r\nEND\r\n'.encode()
        )
    ((number, lien),) = sections(parsed(cli, ".", "--select", "line-length"))["Formalities"]
    assert (number, leaves(lien, "code_inline")) == (1, ["line-length", *names])


def test_a_deliverys_text_stays_text(cli, tmp_path):
    root = volume(tmp_path, OVERLAP, (FMT, "NAME = SAMPLES", f'NAME = "{MARKUP}"'))
    tree = parsed(cli, root.rename("1. `a`|<b>").name, "--select", "column-overlap")
    assert not {"html_inline", "html_block", "link", "em", "s"} & {n.type for n in tree.walk()}
    assert MARKUP.partition("\\")[0] in "".join(leaves(tree))
    assert f"1. `a`|<b>/{FMT}" in leaves(tree, "code_inline")
    assert [leaves(n) for n in tree.walk() if n.type == "td"][:2] == [["1. `a`|<b>"], ["Failed"]]


def test_each_volume_has_a_verdict_that_owns_up_to_hidden_errors(cli, tmp_path):
    for name, fault in {"a": TAB_CHARACTER, "b": OVERLAP}.items():
        volume(tmp_path / name, fault)
    cli("check", "b", "--write-baseline", "known.json")
    rows = [n for n in parsed(cli, "a", "b", "--baseline", "known.json").walk() if n.type == "tr"]
    assert [leaves(row) for row in rows[1:]] == [
        [
            "b/SIM_0001",
            "Passed with exceptions (1 error hidden)",
            "0",
            "0",
            "0",
            "11 of 13 objects",
        ],
        ["a/SIM_0001", "Passed", "0", "1", "0", "13 objects"],
    ]


def test_the_json_names_every_file_and_every_unchecked_object(cli, faulty):
    found = document(cli, faulty)
    summary, labels = found["summary"], [f"{faulty}/DATA/{name}.LBL" for name in "BC"]
    assert (summary["objects"], summary["objects_checked"]) == (13, 11)
    assert [(item["path"], item["object"]) for item in summary["unchecked"]] == [
        (label, "MAG_TABLE") for label in labels
    ]
    assert summary["includers"] == [{"path": f"{faulty}/{FMT}", "labels": labels}]
    assert found["findings"][0]["files"] == [f"{faulty}/{A}"]


def titles(*said):
    findings = [
        Finding("rule", Severity.ERROR, f"{number}.LBL", 1, 1, message, hint, "")
        for number, (message, hint) in enumerate(said)
    ]
    return [[finding.message for finding in cause.findings] for cause in causes_of(findings)]


def test_values_and_file_names_do_not_part_causes_but_keywords_do():
    sizes = ["A.TAB has 1,200 bytes", "OTHER.TAB has 7 bytes; 2 more"]
    others = ["B.FMT has 7 bytes", "ROWS is 'x y'", "BYTES is 'z'"]
    assert titles(*((text, "") for text in others + sizes)) == [sizes, *([t] for t in others)]


def test_a_rule_with_many_messages_is_grouped_by_its_mends():
    said = [(f"{key * 2} is wrong", f"Write {key * 3}.") for key in "ABCDEF"]
    assert list(map(len, titles(*said, ("GG is odd", "Remove it.")))) == [6, 1]


def test_a_verdict_with_rules_off_is_no_plain_pass(cli, tmp_path):
    output = cli("check", volume(tmp_path), "--select", "line-length", "--format", "liens").stdout
    assert "**Passed with exceptions.**" in output
    assert "Rules off: all but line-length." in output


def test_a_pass_says_so_if_readers_may_get_wrong_values(cli, tmp_path):
    early = A, "STOP_TIME = 2020-01-01T12:00:00.000", "STOP_TIME = 2020-01-01T00:00:00.000"
    text = cli("check", volume(tmp_path, early), "--format", "liens").stdout
    assert "**Passed.**" in text
    assert "Readers may still get wrong values: see 1 lien." in text


def test_files_that_fail_two_checksum_lists_are_one_lien():
    findings = [
        Finding("checksum-mismatch", Severity.ERROR, path, None, None, f"not as in {name}", "", "")
        for path in ("A.JPG", "B.JPG")
        for name in ("MD5SUM.TXT", "INDEX/CHECKSUM.TAB")
    ]
    assert [cause.files for cause in causes_of(findings)] == [["A.JPG", "B.JPG"]]


def test_a_volumes_folder_is_not_among_the_files_of_its_lien(cli, tmp_path):
    root = volume(tmp_path)
    (root / "AAREADME.TXT").rename(root / "aareadme.txt")
    formalities = sections(parsed(cli, root))["Formalities"]
    assert leaves(formalities[0][1], "code_inline") == ["letter-case", f"{root}/aareadme.txt"]
