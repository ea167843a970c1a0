"""Numbers as text, and results as Jupyter shows them."""

import html
from collections.abc import Callable
from fractions import Fraction

from mpmath import libmp

from solvers.display.drawable import Drawable
from solvers.numerics.errors import AccuracyError
from solvers.numerics.types import Real

_MOST_ROWS = 24


def number_text(value: Real, digits: int | None) -> str:
    """Exactly `digits` significant digits, or the shortest text that reads back as the same double."""
    if not hasattr(value, "_mpf_") or not value._mpf_[1]:
        return "0" if value == 0 else repr(float(value))
    assert digits
    return (
        str(libmp.to_str(value._mpf_, digits, strip_zeros=False, min_fixed=-5)).replace(".e", "e").rstrip(".")
    )


def short_text(value: Real, digits: int = 10) -> str:
    if hasattr(value, "_mpf_"):
        return str(libmp.to_str(value._mpf_, digits))
    return f"{value:.{digits}g}"


def _latex(value: Real, digits: int = 10) -> str:
    mantissa, _, exponent = short_text(value, digits).partition("e")
    return rf"{mantissa}\times 10^{{{int(exponent)}}}" if exponent else mantissa


def edge_latex(value: Real, exponent: Real | None, coefficient: Real | None) -> str:
    """The power law of the density next to an edge."""
    if exponent is None or coefficient is None:
        return rf"$\rho(\lambda)\text{{ is no pure power at the edge }}\lambda = {_latex(value)}$"
    shift = f" {'-' if value > 0 else '+'} {_latex(value).removeprefix('-')}" if value else ""
    simple = Fraction(float(exponent)).limit_denominator(12)
    power = simple if float(simple) == float(exponent) else short_text(exponent, 6)
    return rf"$\rho(\lambda) \simeq {_latex(coefficient, 6)}\,\left|\lambda{shift}\right|^{{{power}}}$"


def spectrum_html(spectrum: Drawable, band_masses: Callable[[], list[float]]) -> str:
    """A table of the atoms, bands and cusps, or the reason why there is none."""
    title = f"<code>{html.escape(repr(spectrum))}</code>"
    try:
        atoms, bands, cusps, masses = spectrum.atoms(), spectrum.support(), spectrum.cusps(), band_masses()
    except (AccuracyError, ValueError) as error:
        return f"{title}<p>{html.escape(str(error))}</p>"
    groups = {
        "atoms": [("atom", short_text(at), short_text(at), short_text(weight, 6)) for at, weight in atoms],
        "bands": [
            (f"band {number}", short_text(lower), short_text(upper), short_text(mass, 6))
            for number, ((lower, upper), mass) in enumerate(zip(bands, masses, strict=True), 1)
        ],
        "cusps": [("cusp", short_text(cusp), "", "") for cusp in cusps],
    }
    rows = []
    for name, group in groups.items():
        rows += group[:_MOST_ROWS]
        if len(group) > _MOST_ROWS:
            rows.append((f"{len(group) - _MOST_ROWS} more {name}", "", "", ""))
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f"{title}<table><tr><th></th><th>from</th><th>to</th><th>mass</th></tr>{body}</table>"
