"""Mends labels: plans each repair in memory, proves it, and only then writes."""
