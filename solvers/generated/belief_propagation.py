"""The updates of belief propagation, eqs. 99 and 101.

Generated from derivations/wishart/belief_propagation.py by `wishart generate`. Do not edit.
"""

from typing import Any


def row_update(z: Any, field: Any) -> Any:
    """Eq. 99: chi_w of a row, from the field of eq. 100."""
    chi_w = 1/(field + z)
    return chi_w


def column_update(field: Any) -> Any:
    """Eq. 101: chi_u of a column, from the field of eq. 102."""
    chi_u = 1/(field - 1)
    return chi_u
