"""The replica derivation, in SymPy."""
