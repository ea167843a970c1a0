"""The first root, from which the physical branch is followed."""

from contextlib import suppress

from solvers.general.runtime.arithmetic import DOUBLE_BITS, Scalar
from solvers.general.runtime.branch import Branch, Point, change
from solvers.numerics.errors import AccuracyError

_JUMP = 64
_AT_ONCE = 1e-3


def _swept(branch: Branch, z: Scalar, start: Scalar, sweeps: int, bits: int) -> list[Scalar]:
    """Plain iteration of x = F(x)."""
    ctx = branch.numbers.at(bits)
    unknowns = [ctx.complex(start)] * branch.program.size
    for _ in range(sweeps):
        rows = branch.evaluate(ctx, z, unknowns)[0]
        unknowns = [x + row[-1] for x, row in zip(unknowns, rows, strict=True)]
    return unknowns


def _still_far_above(branch: Branch, eta: Scalar, bits: int) -> Point | None:
    """The root, if iteration from 0 still reaches it at once. The given height is a generous bound."""
    with suppress(ZeroDivisionError, OverflowError):
        unknowns = _swept(branch, eta, 0, 2, bits)
        swept, root = branch.improved(eta, unknowns, bits), branch.root(eta, unknowns, bits)
        if (
            root
            and abs(eta) > 1
            and max(abs(root.watched[0] - 1), change(swept.watched, root.watched)) < _AT_ONCE
        ):
            return root
    return None


def regularised_root(branch: Branch, height: Scalar, floor: Scalar) -> Point | None:
    """The root at eta = 0 of a pencil with eta along its diagonal; None if the pencil is singular there.

    For Im eta > 0 just one root has a definite imaginary part (Helton, Rashid Far and Speicher). It is
    analytic, and at the given height, far above the pencil's norm, iteration from 0 finds it.
    """
    for bits in (DOUBLE_BITS, 128, 512):
        eta = branch.numbers.at(bits).complex(0, height)
        with suppress(ZeroDivisionError, OverflowError):
            if point := branch.root(eta, _swept(branch, eta, 0, 2, bits), bits):
                while lower := _still_far_above(branch, point.z / _JUMP, bits):
                    point = lower
                point = branch.follow(point._replace(reach=abs(point.z) / 8), 0.0, floor)
                return point if point.z == 0 and branch.settle(point)[1] else None
    raise AccuracyError("no root was found from which to start")


def polynomial_root(branch: Branch, z: Scalar, bits: int) -> Point | None:
    """Outside the norm of a polynomial in Gaussian and Wigner matrices, iteration from 0 sums its moments."""
    with suppress(ZeroDivisionError, OverflowError):
        return branch.root(z, _swept(branch, z, 0, branch.program.size + 2, bits), bits)
    return None


def decaying_root(branch: Branch, z: Scalar) -> Point:
    """For a bare action, far to the left: the root whose Green's function decays as 1/z."""
    found, bits = [], 128 + 6 * int(abs(branch.numbers.log2(z)))
    for sweeps in (3 * branch.program.size + 10, 0):
        for start in (0, 1 / z, z, 1, -1, -z):
            with suppress(ZeroDivisionError, OverflowError):
                root = branch.root(z, _swept(branch, z, start, sweeps, bits), bits, 1e-20, iterations=60)
                if root and abs(z * root.value - 1) < 0.01:
                    return root._replace(reach=abs(z) / 4)
                found += [root] if root else []
    hint = f"; the first has z G = {float((z * found[0].value).real):.3g}" if found else ""
    raise AccuracyError(
        f"no root was found whose G decays as 1/z{hint}. Check the action's signs and factors"
    )
