"""Profiles, keyword tables and the data dictionary."""

from archiver.profiles.dictionary import Dictionary, load_dictionary
from archiver.profiles.document import Document, decode_text, load_document
from archiver.profiles.grammars import directory_name_grammar, file_name_grammar
from archiver.profiles.profile import Profile, built_in_profiles, detect_profile, load_profile

__all__ = [
    "Dictionary",
    "Document",
    "Profile",
    "built_in_profiles",
    "decode_text",
    "detect_profile",
    "directory_name_grammar",
    "file_name_grammar",
    "load_dictionary",
    "load_document",
    "load_profile",
]
