"""The solution notebooks' own answers: as they stand, restyled, or with a slip edited in."""
