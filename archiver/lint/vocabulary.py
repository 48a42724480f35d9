"""Which keyword table applies to a label, and whether the label is a data product's."""

import contextlib
from functools import lru_cache

from archiver.errors import ArchiverError
from archiver.layout import Finder, Product
from archiver.layout.folders import SUPPORT_FOLDERS
from archiver.layout.objects import UNSIZED_CLASSES
from archiver.lint.subjects import Context
from archiver.profiles import Profile, load_dictionary
from archiver.profiles.keywords import KeywordTable

DICTIONARY = "Planetary Science Data Dictionary"


def table_for(context: Context) -> KeywordTable:
    """The profile's keywords, with the user's and the volume's dictionaries laid over them."""
    return _table(context.finder, context.profile, context.dictionaries, context.local_dictionaries)


@lru_cache(maxsize=8)
def _table(
    run: Finder, profile: Profile, given: tuple[str, ...], local: tuple[str, ...]
) -> KeywordTable:
    """`run` only keys the cache: each check has a new finder, so dictionaries are read anew."""
    own = []
    for path in local:
        with contextlib.suppress(ArchiverError):  # The rule invalid-dictionary reports it.
            own.append(load_dictionary(path))
    # The user's dictionary outranks a volume's copy of an older one, but not its local keywords.
    copies = [dictionary for dictionary in own if dictionary.is_complete]
    additions = [dictionary for dictionary in own if not dictionary.is_complete]
    return profile.keyword_table([*copies, *map(load_dictionary, given), *additions])


def describes_data(product: Product) -> bool:
    """Whether the label is a product's, rather than that of text, a catalog or an index."""
    name = product.path[-12:].upper()
    if name.endswith((".CAT", "INDEX.LBL", "CHECKSUM.LBL", "MD5.LBL")):
        return False
    keywords = product.root.keywords
    if "PRODUCT_ID" in keywords and (product.pointers or "DATA_SET_ID" in keywords):
        return True
    kinds = {item.kind for item in product.objects}
    return "INDEX_TABLE" not in kinds and not kinds <= UNSIZED_CLASSES


def is_science_product(product: Product, context: Context) -> bool:
    """Whether it is a data product outside a volume's root and supporting folders."""
    folder = context.top_folder
    if folder == "" or folder in SUPPORT_FOLDERS:
        return False
    # Among the data, a detached label of text or a picture is a product's too.
    return describes_data(product) or (folder == "DATA" and bool(product.claims()))
