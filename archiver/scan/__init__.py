"""Scans the bytes behind a label, a chunk at a time, for values that contradict it.

Checking a small text table must not load numpy, so the modules that need it are imported late.
"""
