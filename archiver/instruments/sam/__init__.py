"""Sample Analysis at Mars (SAM), on the Mars Science Laboratory rover."""
