"""The physical solution at a complex or real z: the only one with Im u < 0 and Im v < 0."""
