"""Writers: each turns one class of data object into bytes, and into its OBJECT for the label.

`protocol` says what a writer is, and `files` puts several of them in one file. Nothing here knows
of products, labels' text or volumes.
"""
