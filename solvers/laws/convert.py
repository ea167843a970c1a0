"""From whatever a user gives as s or t to a law."""

import numbers
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from solvers.laws.atoms import Atoms, check_atom_count
from solvers.laws.base import Law
from solvers.laws.covariance import from_covariance
from solvers.laws.mixture import mix
from solvers.laws.text import constant, parse_law, part_of_mixture
from solvers.numerics import exact


def as_law(given: Any) -> Law:
    if isinstance(given, Law):
        return given
    if isinstance(given, str):
        return parse_law(given)
    if isinstance(given, numbers.Number | Decimal) or hasattr(given, "_mpf_"):
        return constant(exact.parameter(given, "a constant law"))
    if isinstance(given, Mapping):
        return mix([(_part(law), exact.parameter(weight, "a weight")) for law, weight in given.items()])
    if type(given).__module__.startswith("scipy.stats"):
        from solvers.laws.frozen import from_scipy

        return from_scipy(given)
    if _is_symbolic_density(given):
        from solvers.laws.symbolic import from_sympy

        return from_sympy(given)
    if isinstance(given, list | tuple | range) or hasattr(given, "__array__"):
        return _from_array(given)
    raise ValueError(
        f"{exact.quoted(given)} is not a law; give text such as 'uniform(1,5)', a number, eigenvalues, "
        "a covariance matrix, a frozen scipy.stats law, (density, (x, low, high)) in SymPy, or {law: weight}"
    )


def _part(given: Any) -> Law | None:
    if isinstance(given, str):
        return part_of_mixture(given)
    return None if isinstance(given, numbers.Number) and given == 0 else as_law(given)


def _is_symbolic_density(given: Any) -> bool:
    if not isinstance(given, tuple | list) or not 2 <= len(given) <= 4:
        return False
    inner = given[1] if isinstance(given[1], tuple | list) else given[1:]
    is_interval = getattr(given[-1], "is_Interval", False)
    return bool(is_interval or any(getattr(item, "free_symbols", None) for item in (given[0], *inner[:1])))


def _from_array(given: Any) -> Law:
    if isinstance(given, list | tuple | range):
        check_atom_count(len(given))
    if hasattr(given, "mask") and np.ma.is_masked(given):
        raise ValueError("the array of eigenvalues has masked entries; drop them first")
    try:
        array = np.asarray(given)
    except ValueError as error:
        raise ValueError("the rows of the covariance matrix differ in length") from error
    if array.ndim == 0:
        return constant(exact.parameter(array[()], "a constant law"))
    if array.ndim > 2 or array.dtype.kind not in "fiuOU":
        raise ValueError(
            "eigenvalues or a covariance matrix must be real, in 1 or 2 dimensions, "
            f"not {array.dtype} in {array.ndim}"
        )
    if array.ndim == 2:
        if array.dtype.kind in "OU":
            array = np.array([[float(exact.point(x, "a covariance")) for x in row] for row in array])
        return from_covariance(array)
    check_atom_count(len(array))
    if array.dtype.kind in "fiu" and array.itemsize <= 8 and (array.dtype.kind == "f" or array.max() < 2**53):
        return Atoms.from_doubles(array.astype(float))
    values = [exact.parameter(exact.point(value, "an eigenvalue"), "an eigenvalue") for value in given]
    return Atoms.weighted([(value, Fraction(1)) for value in values])
