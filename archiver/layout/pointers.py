"""What a pointer statement says (Standards Reference, 12.4.3 and chapter 14)."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

from archiver.layout.finder import Finder, Target
from archiver.odl import PLACEHOLDERS, Block, Quantity, Statement, Symbol, Value

Role = Literal["data", "structure", "catalog", "description"]

_FOLDERS = {"structure": "LABEL", "catalog": "CATALOG", "description": "DOCUMENT"}
_DESCRIPTIONS = ("DESCRIPTION", "DESC", "NOTE", "TEXT")


@dataclass(slots=True, eq=False)
class Pointer:
    """A ^POINTER statement, with the files that it names.

    `position` counts records, or bytes if `in_bytes`, from 1. No targets means this file.
    `malformed` says why the value is not a pointer's. `loops` is the chain of an include cycle.
    """

    statement: Statement
    owner: Block
    role: Role
    targets: list[Target] = field(default_factory=list)
    position: int = 1
    in_bytes: bool = False
    is_placeholder: bool = False
    malformed: str | None = None
    loops: tuple[str, ...] = ()
    past_limit: str | None = None

    @property
    def name(self) -> str:
        return self.statement.key[1:]


def read_pointer(statement: Statement, owner: Block, folder: str, finder: Finder) -> Pointer:
    name = statement.key[1:]
    pointer = Pointer(statement, owner, _role(name, owner))
    standard_folder = "INDEX" if name == "INDEX_TABLE" else _FOLDERS.get(pointer.role)
    for file_name in _interpret(pointer, statement.value):
        pointer.targets.append(finder.find(file_name, folder, standard_folder))
    return pointer


def _role(name: str, owner: Block) -> Role:
    if name.endswith("STRUCTURE"):
        return "structure"
    if name.endswith(("CATALOG", "MAP_PROJECTION")) or owner.name == "CATALOG":
        return "catalog"
    if name.endswith(_DESCRIPTIONS) and name not in _block_names(owner):
        return "description"
    return "data"


@lru_cache(maxsize=1)
def _block_names(owner: Block) -> set[str]:
    return {block.name for block in owner.blocks}


def _interpret(pointer: Pointer, value: Value) -> list[str]:
    """Set the position, and return the file names."""
    if type(value) is str and (name := value.strip()) and name.upper() not in PLACEHOLDERS:
        return [name]
    parts = list(value) if isinstance(value, tuple) else [value]
    if all(isinstance(part, str) and part.strip() for part in parts):
        names = [(p.spelling if isinstance(p, Symbol) else str(p)).strip() for p in parts]
        names = [name for name in names if name.upper() not in PLACEHOLDERS]
        pointer.is_placeholder = not names
        return names
    *names_given, position = parts
    if isinstance(position, Quantity) and position.units.upper() == "BYTES":
        pointer.in_bytes, position = True, position.value
    names = [name.strip() for name in names_given if isinstance(name, str)]
    if not isinstance(position, int) or len(names) != len(names_given) or len(names) > 1:
        pointer.malformed = "it is not a file name, a position, or both"
    elif pointer.role != "data" and not names:
        pointer.malformed = "it must name a file"
    elif position < 1:
        pointer.malformed = f"{'bytes' if pointer.in_bytes else 'records'} count from 1"
    else:
        pointer.position = int(position)
    return names
