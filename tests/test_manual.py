"""The manual's links lead somewhere, and its Python examples run."""

import re


def test_links_lead_to_pages_and_headings(repo):
    broken = []
    for page in [repo / "README.md", *(repo / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
            path = page.parent / target if target else page
            if not path.exists() or (anchor and anchor not in anchors(path)):
                broken.append((page.name, target, anchor))
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-").lower() for heading in headings}


def test_the_readme_lists_every_page(repo):
    readme = (repo / "README.md").read_text("utf-8")
    assert [p.name for p in (repo / "docs").glob("*.md") if f"(docs/{p.name})" not in readme] == []


def test_the_python_examples_hold(repo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (repo / "docs/python.md").read_text(), re.S)
    assert len(examples) == 2
    for example in examples:
        exec(example, {})
