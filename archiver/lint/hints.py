"""Hints that give values. Each is made from proposals, so that a test can follow it."""

from archiver.lint.findings import Proposal
from archiver.odl import Block
from archiver.wording import listed


def proposing(block: Block, **values: object) -> tuple[Proposal, ...]:
    """Proposals for those of the keywords that the block has."""
    given = (key for key in values if key in block.keywords)
    return tuple(Proposal.replacing(block.keywords[key], values[key]) for key in given)


def advice(proposals: tuple[Proposal, ...], condition: str = "") -> str:
    """'Write ROWS = 3 and FILE_RECORDS = 3.', after the condition if there is one; or nothing."""
    if not proposals:
        return ""
    *first, last = (f"{proposal.keyword} = {proposal.value}" for proposal in proposals)
    values = f"{', '.join(first)} and {last}" if 0 < len(first) < 4 else listed([*first, last], 4)
    return f"{condition}, write {values}." if condition else f"Write {values}."
