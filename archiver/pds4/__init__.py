"""Describes a PDS3 volume as a PDS4 bundle, and proves that both labels give the same values."""
