"""Show a model's derivation, step by step."""

import argparse

EXAMPLE = "wishart derive case3 --latex > case3.tex"
# Spelled out, so that --help need not load SymPy.
_NAMES = (
    "case1, case2, case3, wigner, shifted-wishart, wishart-sum, wishart-difference, information-plus-noise, "
    "product, fisher, anticommutator, variance-profile, free-sum, random-features"
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=f"one of: {_NAMES}")
    parser.add_argument("--latex", action="store_true", help="print a complete LaTeX document")


def run(arguments: argparse.Namespace) -> int:
    from derivations import derive
    from derivations.models import MODELS

    if arguments.model not in MODELS:
        raise ValueError(f"unknown model {arguments.model[:60]!r}: the models are {', '.join(MODELS)}")
    derivation = derive(MODELS[arguments.model])
    print(derivation.latex() if arguments.latex else derivation)
    return 0
