"""The replica derivation, in SymPy.

`derive` takes an action written with `Tr`, `LogDet` and `Average`. `verify` checks the paper's claims.
`moment`, `resolvent_polynomial` and `exact_edges` give exact results for its ensembles. Its symbols are in
`derivations.symbols`, and ready-made actions in `derivations.models`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from derivations.algebra import Average, LogDet, Tr, replica_matrices
from derivations.printing.notation import Equations
from derivations.replica.action import Model
from derivations.replica.derivation import Derivation, derive

if TYPE_CHECKING:
    from derivations.paper import verify
    from derivations.series import moment, origin_condition
    from derivations.wishart.algebraic import exact_edges, resolvent_polynomial

__all__ = [
    "Average",
    "Derivation",
    "Equations",
    "LogDet",
    "Model",
    "Tr",
    "derive",
    "exact_edges",
    "moment",
    "origin_condition",
    "replica_matrices",
    "resolvent_polynomial",
    "verify",
]

# These build the paper's actions or its claims, which a user's own model does not need.
_LOADED_ON_USE = {
    "exact_edges": "wishart.algebraic",
    "resolvent_polynomial": "wishart.algebraic",
    "moment": "series",
    "origin_condition": "series",
    "verify": "paper",
}


def __getattr__(name: str) -> Any:
    if name not in _LOADED_ON_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LOADED_ON_USE[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
