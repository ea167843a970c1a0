"""What was assumed of a table's noise, and the doubts that remain, in words."""

from collections.abc import Iterator

import numpy as np

from solvers.analysis.count import Count
from solvers.analysis.standardise import Components
from solvers.analysis.white_noise import Fit
from solvers.tables import Table, listing

_EXTREME = 25  # times the variance of the median row
_NEARLY_A_WALK = 0.9
_INVOLVED = 1e-4  # of a constraint's largest squared weight


def describe(count: Count, has_unequal_rows: bool) -> str:
    k, lags = count.fit.factors, len(count.fit.scales.partial)
    rows = "unequal variance, estimated from the rows" if has_unequal_rows else "equal variance"
    if lags:
        rows += f", correlated as an autoregression of order {lags}"
    if not k:
        law = "" if has_unequal_rows or lags else " (Marchenko-Pastur)"
        return f"uncorrelated variables; observations of {rows}{law}"
    return (
        f"{k} factor{'s' * (k > 1)} and uncorrelated noise, its variance estimated for each variable; "
        f"observations of {rows}"
    )


def doubts(data: Table, components: Components, count: Count, goodness: Fit) -> Iterator[str]:
    fit, row, column = count.fit, data.row_noun, data.column_noun
    variances = fit.row_variances * fit.scales.extremes
    if len(extreme := np.flatnonzero(variances > _EXTREME)):
        extreme = extreme[np.argsort(-variances[extreme])]
        yield (
            f"{listing(row, list(map(data.row, extreme)))}: up to {np.sqrt(variances.max()):.3g} times the "
            f"size of a typical {row}, and scaled down for the test"
        )
    if len(partial := fit.scales.partial):
        advice = "; for a time series, analyse its changes" * bool(partial[0] > _NEARLY_A_WALK)
        yield f"successive {row}s are correlated ({partial[0]:.2f} in the noise), and whitened{advice}"
    if constraints := components.column_constraints.shape[1]:
        weights = (components.column_constraints**2).sum(axis=1)
        involved = np.flatnonzero(weights > _INVOLVED * weights.max())
        which = (
            f"the {column}s"
            if len(involved) == len(weights)
            else listing(column, list(map(data.column, involved)))
        )
        yield f"{which} obey {_relations(constraints)}, as shares or totals do; that counts as no signal"
    if constraints := components.row_constraints.shape[1] - 1:
        yield f"the {row}s obey {_relations(constraints)}, as residuals do; that counts as no signal"
    if count.is_exhausted:
        yield "the table is too small to tell one more factor from unequal noise, so there may be more"
    elif not goodness.is_good:
        yield (
            "warning: the noise law does not fit the eigenvalues that are left, so the count is not to be "
            f"trusted; the noise may be correlated between the variables, or {row}s may be repeated"
        )
    elif fit.factors > min(fit.dimensions):
        yield "most directions are signals, so few are left to show what the noise is like"


def _relations(count: int) -> str:
    return f"{count} linear relation{'s' * (count > 1)}"
