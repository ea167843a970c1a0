"""Sections II A and III A: the density from Green's function and from the determinant (eqs. 1-4, 20-24)."""

from typing import Any

import sympy as sp

from derivations.algebra import Average
from derivations.claims import Check, Claim, Models, Printed, claim, equal, identical, value_of
from derivations.claims.instances import evaluate, on_eigenvalues
from derivations.paper.notation import (
    DENSITY_FROM_PHI,
    I_N,
    PARTITION_FUNCTION,
    SMALL,
    X,
    Z,
    epsilon,
    equation,
    lam,
    phi,
    rho,
)
from derivations.symbols import N, z
from derivations.wishart.belief_propagation import k

G_R, G_A = sp.symbols("G^R G^A")
mean_phi = sp.Function("phibar")(lam)
eigenvalue = sp.IndexedBase("ell", positive=True)

RETARDED = equation(G_R, sp.Trace(sp.Inverse((lam + sp.I * epsilon) * I_N - X * X.T)) / N)
DENSITY_FROM_G = equation(rho, -sp.im(G_R) / sp.pi)


def _spectral(formula: sp.Expr) -> Any:
    """A function of X X^T, written on its eigenvalues."""
    singular_value = {X: sp.sqrt(eigenvalue[k])}
    return on_eigenvalues(formula, singular_value, lambda term, size: sp.Sum(term, (k, 1, size)))


@claim(
    "density-from-green-function",
    "proved",
    statement="The density is the jump of Green's function across the real axis.",
    conditions="The limit epsilon -> +0 is one of distributions. The eigenvalues of X X^T are ell_k.",
    method="In the eigenbasis, both lines of eq. 4 are eq. 1 with the Poisson kernel in place of delta.",
    printed={
        "1": equation(rho, sp.Sum(sp.DiracDelta(lam - eigenvalue[k]), (k, 1, N)) / N),
        "2": RETARDED,
        "3": equation(G_A, sp.Trace(sp.Inverse((lam - sp.I * epsilon) * I_N - X * X.T)) / N),
        "4": equation(rho, -(G_R - G_A) / (2 * sp.pi * sp.I)),
        "4 second line": DENSITY_FROM_G,
    },
)
def density_from_green_function(printed: Printed, models: Models) -> Check:
    mass_below = sp.Lambda(lam, sp.atan(lam / epsilon) / sp.pi + sp.S.Half)
    kernel = sp.Lambda(lam, sp.cancel(mass_below(lam).diff(lam)))
    smoothed = value_of(rho, printed["1"]).replace(sp.DiracDelta, kernel)
    green = {printed[number].lhs: _spectral(printed[number].rhs) for number in ("2", "3")}
    for line in ("4", "4 second line"):
        density = evaluate(value_of(rho, printed[line]), green)
        yield identical(density, smoothed, f"eq. {line} is eq. 1, smoothed")
    ratio = sp.Dummy(positive=True)  # |lambda|/epsilon
    limits = [mass_below(side * ratio * epsilon).subs(ratio, sp.oo) for side in (-1, 1)]
    yield identical(limits, [0, 1], "the kernel's distribution function tends to the unit step")
    explicit = evaluate(green[G_R], {N: 2, eigenvalue: [1, 6]})
    yield equal(
        evaluate(printed["2"].rhs, SMALL),
        explicit,
        "eq. 2 on a 2 x 3 matrix and on its eigenvalues",
    )


@claim(
    "green-function-from-determinant",
    "proved",
    statement="Green's function, and so the density, is a derivative of log det.",
    conditions="The bars in eq. 21 are no modulus. The branch of the root only adds a constant to phi.",
    method="The determinant is the product of the eigenvalues; its logarithm is differentiated term by term.",
    printed={
        "2": RETARDED,
        "4 second line": DENSITY_FROM_G,
        "20": equation(G_R, -2 * sp.Derivative(phi, lam)),
        "21": PARTITION_FUNCTION,
        "22": equation(phi, sp.log(Z) / N),
        "23": DENSITY_FROM_PHI,
    },
)
def green_function_from_determinant(printed: Printed, models: Models) -> Check:
    partition = value_of(Z, printed["21"])
    generating = value_of(phi, printed["22"]).xreplace({Z: partition.xreplace({z: lam + sp.I * epsilon})})
    values = {phi: _spectral(generating), G_R: _spectral(value_of(G_R, printed["2"]))}
    green, derivative = evaluate(printed["20"], values)
    yield identical(green, derivative, "eq. 20 gives eq. 2")
    densities = (evaluate(value_of(rho, printed[line]), values) for line in ("23", "4 second line"))
    yield identical(next(densities), next(densities), "eq. 23 is eq. 4")
    product = sp.sqrt((8 - 1) * (8 - 6))
    yield equal(
        evaluate(partition, {**SMALL, z: 8}),
        1 / product,
        "eq. 21 for the eigenvalues 1 and 6",
    )
    explicit = {phi: evaluate(generating, SMALL), G_R: evaluate(value_of(G_R, printed["2"]), SMALL)}
    green, derivative = evaluate(printed["20"], explicit)
    yield equal(green, derivative, "eq. 20 with the determinant of a 2 x 3 matrix")


@claim(
    "mean-density",
    "proved",
    statement="The mean density is the same derivative of the mean of phi.",
    conditions="The mean over X, written phibar, is taken at a fixed epsilon > 0, where all is bounded.",
    method="phi is a sum over the eigenvalues, so its mean is an average over a general law of one of them.",
    printed={"24": equation(rho, 2 / sp.pi * sp.im(sp.Derivative(mean_phi, lam), evaluate=False))},
)
def mean_density(printed: Printed, models: Models) -> Check:
    ell = sp.Symbol("ell", positive=True)

    def averaged(formula: sp.Expr) -> Any:
        return on_eigenvalues(formula, {X: sp.sqrt(ell)}, lambda term, size: size * Average(term, ell))

    generating = sp.log(PARTITION_FUNCTION.rhs.xreplace({z: lam + sp.I * epsilon})) / N
    found = evaluate(value_of(rho, printed["24"]), {mean_phi: evaluate(averaged(generating), {})})
    yield identical(
        found, evaluate(DENSITY_FROM_G.rhs, {G_R: averaged(RETARDED.rhs)}), "eq. 24 is the mean of eq. 4"
    )


self_averaging = Claim(
    id="self-averaging",
    status="assumed",
    equations=["24"],
    statement="For large N the density of one matrix is its mean over X.",
    method="Self-averaging is a limit theorem about random matrices, which algebra cannot supply. The "
    "claim partition-function-fluctuates finds that the lowest moments do vary by only 1/N.",
)

CLAIMS = [density_from_green_function, green_function_from_determinant, mean_density, self_averaging]
