"""The writers of an IMAGE, a QUBE, an ARRAY and a HISTOGRAM, and of browse pictures."""
