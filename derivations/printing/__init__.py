"""Equations and steps as text and as LaTeX."""
