"""Numbers as text, and results as Jupyter shows them."""

import html
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from mpmath import libmp

from solvers.numerics.errors import AccuracyError

if TYPE_CHECKING:
    from solvers.ensemble import Edge, Ensemble

_MOST_ROWS = 24


def number_text(value: Any, digits: int | None) -> str:
    """Exactly `digits` significant digits, or the shortest text that reads back as the same double."""
    if not hasattr(value, "_mpf_") or not value._mpf_[1]:
        return "0" if value == 0 else repr(float(value))
    assert digits
    return (
        str(libmp.to_str(value._mpf_, digits, strip_zeros=False, min_fixed=-5)).replace(".e", "e").rstrip(".")
    )


def short_text(value: Any, digits: int = 10) -> str:
    if hasattr(value, "_mpf_"):
        return str(libmp.to_str(value._mpf_, digits))
    return f"{value:.{digits}g}"


def _latex(value: Any, digits: int = 10) -> str:
    mantissa, _, exponent = short_text(value, digits).partition("e")
    return rf"{mantissa}\times 10^{{{int(exponent)}}}" if exponent else mantissa


def edge_latex(edge: "Edge") -> str:
    value = _latex(edge.value)
    if edge.exponent is None:
        return rf"$\rho(\lambda)\text{{ is no pure power at the edge }}\lambda = {value}$"
    distance = rf"\left|\lambda - {value}\right|" if edge.value else r"\lambda"
    simple = Fraction(float(edge.exponent)).limit_denominator(12)
    exponent = simple if float(simple) == float(edge.exponent) else short_text(edge.exponent, 6)
    return rf"$\rho(\lambda) \simeq {_latex(edge.coefficient, 6)}\,{distance}^{{{exponent}}}$"


def ensemble_html(ensemble: "Ensemble") -> str:
    title = f"<code>{html.escape(repr(ensemble))}</code>"
    try:
        bands, cusps = ensemble.support(), ensemble.cusps()
    except (AccuracyError, ValueError) as error:
        return f"{title}<p>{html.escape(str(error))}</p>"
    masses = [edge.mass_above for edge in ensemble._spectrum.edges] + [0]
    rows = [("atom", "0", "0", short_text(ensemble.zero_mass, 6))] if ensemble.zero_mass else []
    for index, (lower, upper) in enumerate(bands[:_MOST_ROWS]):
        mass = float(masses[2 * index] - masses[2 * index + 1])
        rows.append((f"band {index + 1}", short_text(lower), short_text(upper), short_text(mass, 6)))
    rows += [("cusp", short_text(cusp), "", "") for cusp in cusps]
    if len(bands) > _MOST_ROWS:
        rows.append((f"{len(bands) - _MOST_ROWS} more bands", "", "", ""))
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f"{title}<table><tr><th></th><th>from</th><th>to</th><th>mass</th></tr>{body}</table>"
