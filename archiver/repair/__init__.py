"""`archiver fix`: makes each repair in memory, checks the result, and only then writes it."""
