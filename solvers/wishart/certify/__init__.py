"""Enclosures of the edges, proved in ball arithmetic. docs/certification.md says what is proved."""

from solvers.wishart.certify.enclosures import enclose_edges

__all__ = ["enclose_edges"]
