"""The file-name grammar engine. Grammars themselves are data, in profiles."""

from archiver.naming.conditions import all_pass, field_tests
from archiver.naming.fields import GrammarError
from archiver.naming.grammar import Fault, Grammar, Name

__all__ = ["Fault", "Grammar", "GrammarError", "Name", "all_pass", "field_tests"]
