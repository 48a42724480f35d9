"""Cuts tables and examples out of the TEGA specification, which lies beside the corpus."""

import re


def section(corpus, heading, next_heading=None):
    """The non-blank lines between two headings, the table of contents aside."""
    text = (corpus.parent / "specs" / "tega-rdr-sis.txt").read_text(encoding="utf-8")
    lines = [" ".join(line.split()) for line in text.splitlines() if line.strip()]
    start = lines.index(heading) + 1
    return lines[start : lines.index(next_heading, start) if next_heading else None]


def example_files(corpus):
    """The example labels and FMT files by name, as CR LF text."""
    headings = {
        "TS020RDR_ENGRDR_20080501_U1.LBL": "7.5 Example ENGRDR PDS Label",
        "TEGA_ENGRDR.FMT": "7.5.1 Example TEGA_ENGRDR.FMT File",
        "TS020RDR__SC_2008_05_01__U1.LBL": "7.6 Example SCRDR PDS Label",
        "TEGA_SCRDR.FMT": "7.6.1 Example TEGA_SCRDR.FMT",
        "TS030RDR_EGH_2008_05_01__U1.LBL": "7.7 Example EGHRDR PDS Label",
        "TEGA_EGHRDR.FMT": "7.7.1 Example TEGA_EGHRDR.FMT",
        "TEGA_EGHRDR_REC.FMT": "7.7.2 Example TEGA_EGHRDR_REC.FMT",
        "TS030RDR_EGS_2008_05_01__U1.LBL": "7.8 Example EGSRDR PDS Label",
        "TEGA_EGSRDR.FMT": "7.8.1 Example TEGA_EGSRDR.FMT",
        "TEGA_EGSRDR_REC.FMT": "7.8.2 Example TEGA_EGSRDR_REC.FMT",
        "TEGA_E_KERNEL.TXT": "7.9 Example TEGA_E_KERNEL",
    }
    ends = [*list(headings.values())[1:], None]
    return {
        name: "\r\n".join(section(corpus, heading, end)) + "\r\n"
        for (name, heading), end in zip(headings.items(), ends, strict=True)
    }


def conversion_rows(corpus):
    """Table 7-3 as {number: [(name, unit, type, numbers), ...]}."""
    cells = "|".join(section(corpus, "7.3 TEGA Engineering Data Conversions"))
    cells = cells[: cells.index("The Split_Limits type")]
    types = "None|Poly.|PRT|Split_Limits|Low16|High16|Umask"
    rows = {}
    for row in re.split(r"\|(?=\d+\|[A-Z]+_\w+\|)", cells)[1:]:
        found = re.fullmatch(rf"(\d+)\|(\w+)\|[^|]+\|(?:(\w+)\|)?({types})(.*)", row)
        number, name, unit, kind, rest = found.groups()
        numbers = [float(cell) for cell in rest.split("|") if cell]
        rows.setdefault(int(number), []).append((name, unit, kind, numbers))
    return rows
