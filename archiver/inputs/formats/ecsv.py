"""astropy's ECSV: delimited text under a YAML header that gives each column's type and unit."""

from dataclasses import replace

from archiver.inputs.astropy_tables import SavedHeader, read_whole
from archiver.inputs.formats import plain_text
from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.sources import TableSource, from_pieces, refusing_damage
from archiver.inputs.text import open_blocks
from archiver.inputs.text_tables.split_lines import lines_of
from archiver.wording import listed, shown


def read(origin: Origin, options: ReadOptions) -> TableSource:
    lines = _header_lines(origin, options)
    header = SavedHeader("".join(line[2:] for line in lines[1:] if line[:2] == "# "), origin)
    if header.has_objects or header.has_arrays:
        with refusing_damage(origin, "ECSV"):
            table = read_whole(origin, "ascii.ecsv")
        return from_pieces(lambda: iter([table]), origin, options)
    layout = replace(options, delimiter=header.delimiter, header_row=len(lines) + 1, units_row=0)
    source = plain_text.read(origin, layout)
    origin.time_scales = header.time_scales
    metadata = dict(zip(source.names, header.typed_metadata.values(), strict=False))
    declared = [" ".join(name.split()) for name in header.metadata]
    if len(declared) != len(source.names) or not (options.names or declared == source.names):
        cause = f"the header declares the columns {listed(map(shown, declared))}, not these"
        raise origin.error(len(lines) + 1, cause, mend="Save the table again.")
    return replace(source, metadata=metadata, delimiter=",")


def _header_lines(origin: Origin, options: ReadOptions) -> list[str]:
    lines: list[str] = []
    for _, block in open_blocks(origin, options.encoding, 1 << 16):
        for line in lines_of(block):
            if line.strip() and not line.startswith("#"):
                return lines
            lines.append(line)
    return lines
