"""Derived expressions as Python source."""
