"""Decide whether a user's equation follows from the derived ones."""
