"""One action a file. The actions are the only physics that is typed in."""

from derivations.models.case1 import CASE1
from derivations.models.case2 import CASE2
from derivations.models.case3 import CASE3
from derivations.models.shifted_wishart import SHIFTED_WISHART
from derivations.models.wigner import WIGNER

MODELS = {
    "case1": CASE1,
    "case2": CASE2,
    "case3": CASE3,
    "wigner": WIGNER,
    "shifted-wishart": SHIFTED_WISHART,
}

__all__ = ["CASE1", "CASE2", "CASE3", "MODELS", "SHIFTED_WISHART", "WIGNER"]
