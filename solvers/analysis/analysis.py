"""Which eigenvalues of a table's correlation matrix are more than noise."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from solvers.analysis.cleaning import standardise
from solvers.analysis.noise import Null, fit_null
from solvers.analysis.report import Analysis, Portfolio
from solvers.generated.moments import portfolio
from solvers.numerics import exact
from solvers.numerics.types import Number
from solvers.tables import ReadingOptions, TableLike, clean, read_table


def analyze(
    table: TableLike,
    *,
    level: Number = 0.05,
    decimal: str | None = None,
    sheet: str | None = None,
    header: bool | int | str | Sequence[int] | None = None,
    delimiter: str | None = None,
    columns: str | int | Iterable[str | int] | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    table_number: int | None = None,
    transpose: bool = False,
) -> Analysis:
    """Test the eigenvalues of the correlation matrix of `table` against noise.

    `table` has a row for each observation and a column for each variable. It is an array, a DataFrame, or
    the path of a CSV, TSV, whitespace-separated, .xlsx or .npy file. Pure noise shows a signal with
    a probability of about `level` at most. A file's `decimal` mark ("." or ",") and a workbook's `sheet`
    are detected unless given.
    """
    level = float(exact.parameter(level, "level"))
    if not 0 < level <= 0.5:
        raise ValueError(f"level must be above 0 and at most 0.5, not {level}")
    options = ReadingOptions(decimal, sheet, header, delimiter, columns, missing, table_number, transpose)
    data = clean(read_table(table, options))
    observations, variables = data.values.shape
    standardised = standardise(data.values)
    eigenvalues, null = fit_null(standardised, level)
    eigenvalues.setflags(write=False)
    support = null.ensemble.support()
    observed, predicted, undefined = _portfolios(eigenvalues, null, observations)
    return Analysis(
        observations=observations,
        variables=variables,
        columns=tuple(
            name or f"column {number}" for name, number in zip(data.names, data.column_numbers, strict=True)
        ),
        eigenvalues=eigenvalues,
        band=(float(support[0][0]), float(support[-1][1])),
        threshold=null.threshold,
        level=level,
        null=_describe(null),
        noise=null.ensemble,
        observed=observed,
        predicted=predicted,
        undefined=undefined,
        notes=(*data.notes, *_serial_correlation(standardised)),
    )


def _serial_correlation(standardised: np.ndarray) -> list[str]:
    """A note if the rows are plainly not independent, as prices are not."""
    observations, variables = standardised.shape
    correlation = np.einsum("ij,ij", standardised[1:], standardised[:-1]) / variables
    if abs(correlation) < max(0.15, 3 / math.sqrt(observations)):
        return []
    return [
        f"successive rows are correlated ({correlation:.2f} on average), but the null takes them as "
        "independent, so signals may be false; for a time series, analyse its changes"
    ]


def _describe(null: Null) -> str:
    rows = "unequal variance, estimated from the rows" if null.unequal_observations else "equal variance"
    if not null.factors:
        law = "" if null.unequal_observations else " (Marchenko-Pastur)"
        return f"uncorrelated variables; observations of {rows}{law}"
    factors = f"{null.factors} factor{'s' * (null.factors > 1)}"
    return (
        f"{factors} and uncorrelated noise, its variance estimated for each variable; observations of {rows}"
    )


def _portfolios(
    eigenvalues: np.ndarray, null: Null, observations: int
) -> tuple[Portfolio | None, Portfolio | None, str | None]:
    """Eqs. C1 and C2 on the observed spectrum and on the null's, and why either is undefined."""
    variables, rank = len(eigenvalues), np.count_nonzero(eigenvalues)
    if rank < variables:
        cause = "there are no more observations than variables"
        if observations > variables:
            cause = "some variables are linear combinations of others"
        return None, None, f"{cause}, so the correlation matrix is singular (rank {rank} of {variables})"
    observed = Portfolio(*portfolio(*(float(np.mean(eigenvalues**-k)) for k in (1, 2))))
    # The null leaves the factors' eigenvalues as they were observed.
    factors, noise_count = eigenvalues[: null.factors], variables - null.factors
    moments = [
        float(noise_count * null.ensemble.moment(-k) + np.sum(factors**-k)) / variables for k in (1, 2)
    ]
    if math.inf in moments:
        return observed, None, "the noise band reaches 0, so its inverse moments diverge"
    return observed, Portfolio(*portfolio(*moments)), None
