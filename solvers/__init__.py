"""Numeric solvers for the spectrum of a Wishart matrix."""

__version__ = "0.1.0"
