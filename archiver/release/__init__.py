"""Manifest -> products -> index, catalogs and checksums -> check -> publish."""
