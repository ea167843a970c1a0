"""Count the signals: equalise the noise, test what is left, and take what passes for factors."""

from typing import NamedTuple

import numpy as np

from solvers.analysis.equalise import Equalised, with_more_factors, without_factors
from solvers.analysis.standardise import Components
from solvers.analysis.white_noise import WhiteNoise
from solvers.numerics.types import Doubles

_MOST_LAGS, _ROWS_PER_LAG = 12, 5
_SHOWN_BEYOND = 5  # eigenvalues after the signals that get a p-value


class Count(NamedTuple):
    fit: Equalised
    null: WhiteNoise
    p_values: Doubles
    is_exhausted: bool  # so that one more factor could not be told from unequal variances


def count_signals(table: Doubles, components: Components, level: float) -> Count:
    """An autoregression could explain away smooth factors, such as the classes of sorted rows.

    So it is allowed only if the factors found without it leave correlated residuals, or are very many.
    """
    rows = components.dimensions[0]
    lags = min(_MOST_LAGS, rows // _ROWS_PER_LAG)
    count = _count(table, components, level, 0, rows // 3 if lags else rows)
    if count and not len(count.fit.improved(lags).partial):
        return count
    count = _count(table, components, level, lags, rows)
    assert count
    return count


def _count(table: Doubles, components: Components, level: float, lags: int, most: int) -> Count | None:
    """None if there are more than `most`."""
    fit, passed = without_factors(table, components, lags), np.zeros(0)
    while True:
        null, values = WhiteNoise(fit), fit.spectrum[0]
        is_exhausted = null.freedom <= 0 or len(values) < 2
        more = 0 if is_exhausted else min(int(np.sum(values > null.threshold(level))), len(values) - 1)
        # Too few factors leave some variances too small, which can lift one of the last eigenvalues.
        more = (more + 1) // 2 if fit.factors else more
        found = np.ones(1) if is_exhausted else null.p_values(values[: more or _SHOWN_BEYOND])
        passed = np.concatenate([passed, found])
        if not more:
            return Count(fit, null, np.maximum.accumulate(passed), is_exhausted)
        if fit.factors + more > most:
            return None
        fit = with_more_factors(table, components, fit, more, lags)
