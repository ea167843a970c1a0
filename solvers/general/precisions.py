"""The runtime's arithmetic in doubles and in GMP's numbers, which are ten times as fast as mpmath's."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import gmpy2
from mpmath import libmp

from solvers.general.runtime.arithmetic import Context, Precisions, Scalar
from solvers.numerics.arithmetic import MP


class FastPrecisions(Precisions):
    def __init__(self) -> None:
        self.doubles, self.one, self._lock = Context(), gmpy2.mpfr(1), threading.RLock()
        for name in ("sqrt", "log", "exp", "sin", "cos"):
            setattr(self, name, getattr(gmpy2, name))

    @contextmanager
    def session(self) -> Iterator[None]:
        with self._lock, gmpy2.context(allow_complex=True, trap_divzero=True):
            self.at(64)
            yield

    def _set(self, bits: int) -> None:
        gmpy2.get_context().precision = bits

    @property
    def pi(self) -> Scalar:
        return gmpy2.const_pi()

    def real(self, value: Scalar) -> Scalar:
        if hasattr(value, "_mpf_") and not isinstance(value, gmpy2.mpfr):
            sign, mantissa, exponent, _ = value._mpf_
            size = gmpy2.mpfr(mantissa)
            size = gmpy2.mul_2exp(size, exponent) if exponent > 0 else gmpy2.div_2exp(size, -exponent)
            return -size if sign else size
        return gmpy2.mpfr(value)

    def complex(self, value: Scalar, imag: Scalar = 0) -> Scalar:
        return gmpy2.mpc(self.real(value.real), self.real(imag or value.imag))

    def log2(self, value: Scalar) -> float:
        size = abs(value)
        if not 0 < size < math.inf:
            return math.inf if size else -math.inf
        return float(math.frexp(size)[1] if isinstance(size, float) else gmpy2.get_exp(gmpy2.mpfr(size)))

    def as_mpmath(self, value: Scalar) -> Scalar:
        """With all its bits, in `MP`."""
        if isinstance(value, complex | gmpy2.mpc):
            return MP.make_mpc((self.as_mpmath(value.real)._mpf_, self.as_mpmath(value.imag)._mpf_))
        if isinstance(value, gmpy2.mpfr) and gmpy2.is_regular(value):
            return MP.make_mpf(libmp.from_man_exp(*map(int, value.as_mantissa_exp())))
        return MP.make_mpf(libmp.from_float(float(value)))
