"""Verify the paper's claims, then repeat its experiments: edges, inverse moments and Figures 1-3."""

import argparse
import math
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from solvers import Ensemble
from solvers.cli.options import print_table
from solvers.cli.verify import verified
from solvers.display.text import number_text
from solvers.output import printable

if TYPE_CHECKING:
    from derivations.claims.record import Report
    from derivations.paper.experiments import Experiment

EXAMPLE = "wishart paper --out paper-figures"
_EDGE_DIGITS, _MOMENT_DIGITS = 50, 40
_QUICK, _FULL = (250, 5), (500, 100)  # N and the number of samples


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", default="paper-figures", metavar="DIR", help="where the figures go (default paper-figures)"
    )
    parser.add_argument(
        "--full",
        action="store_true",
        help="use the paper's N = {} with {} samples, in place of N = {} with {}".format(*_FULL, *_QUICK),
    )


def run(arguments: argparse.Namespace) -> int:
    from derivations.paper.experiments import EXPERIMENTS

    folder = Path(arguments.out)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"cannot make the directory {folder}: {error.strerror}") from error
    _begin(1, "The claims")
    report = verified([])
    _print_claims(report)
    _begin(2, f"The edges to {_EDGE_DIGITS} digits, beside the captions")
    _print_edges(EXPERIMENTS)
    _begin(3, "The inverse moments in closed form, beside a quadrature of the density")
    moments_agree = _print_moments(EXPERIMENTS)
    _begin(4, "The figures")
    _write_figures(EXPERIMENTS, folder, *(_FULL if arguments.full else _QUICK))
    _print_conclusion(report.passed and moments_agree, folder)
    return 0 if report.passed and moments_agree else 1


def _paragraph(text: str, indent: str = "") -> None:
    print(textwrap.fill(text, 100, initial_indent=indent, subsequent_indent=" " * len(indent)), flush=True)


def _print_claims(report: "Report") -> None:
    from derivations.paper import counts, faults

    for result in report:
        if not result.passed:
            _paragraph(f"FAILED: {result.claim.id}: {result.failure}")
    if not report.passed:
        return
    statuses = counts().by_status
    _paragraph(
        f"Of {sum(statuses.values())} claims, {statuses['proved']} were proved for general laws: among them "
        "the three actions from their matrices, the saddle-point equations, q = 0, and the reduction to "
        f"the Feynman diagrams. {statuses['checked']} were checked on instances, "
        f"{statuses['definition']} are definitions, and {statuses['assumed']} are assumed, the replica "
        f"trick among them. {statuses['refuted']} do not hold as printed. These are the errors:"
    )
    errors = [claim for claim in faults() if claim.kind == "error"]
    print()
    for claim in errors:
        _paragraph(claim.summary, "  - ")
    print()
    _paragraph(
        f"The other {statuses['refuted'] - len(errors)} are gaps in an argument, loose "
        "statements and misprints. `wishart verify` lists every claim."
    )


def _print_conclusion(holds: bool, folder: Path) -> None:
    print()
    if not holds:
        _paragraph("A check failed, as marked above. Do not rely on these results.")
        return
    _paragraph(
        "Conclusion: the paper's equations for the density (eqs. 81-84) and its inverse moments "
        f"(eqs. 124 and 127) hold. Figures 1-3 and their data are in {printable(str(folder))}."
    )


def _begin(step: int, title: str) -> None:
    print("\n" * (step > 1) + f"== {step}/4. {title}\n", flush=True)


def _ensemble(experiment: "Experiment") -> Ensemble:
    return Ensemble(experiment.alpha, experiment.s, experiment.t)


def _print_edges(experiments: Sequence["Experiment"]) -> None:
    rows = []
    for experiment in experiments:
        (band,) = _ensemble(experiment).support(_EDGE_DIGITS)
        for end, value, caption in zip(("lower", "upper"), band, experiment.caption_edges, strict=True):
            rows.append(
                (
                    experiment.name,
                    end,
                    number_text(value, _EDGE_DIGITS),
                    caption,
                    f"{float(caption) - float(value):+.4f}",
                )
            )
    print_table(("case", "edge", "lambda", "caption", "caption is off by"), rows)


def _print_moments(experiments: Sequence["Experiment"]) -> bool:
    from solvers.paper.quadrature import moments_by_quadrature

    orders, digits = {-1: "<1/lambda>", -2: "<1/lambda^2>"}, _MOMENT_DIGITS + 2
    rows, agree = [], True
    for experiment in experiments:
        ensemble = _ensemble(experiment)
        for k, integrated in zip(orders, moments_by_quadrature(ensemble, list(orders), digits), strict=True):
            closed = ensemble.moment(k, digits)
            is_equal = abs(closed - integrated) < closed * math.pow(10, -_MOMENT_DIGITS)
            agree &= is_equal
            verdict = f"agree to {_MOMENT_DIGITS} digits" if is_equal else "DISAGREE"
            rows.append((experiment.name, orders[k], "closed form", number_text(closed, _MOMENT_DIGITS), ""))
            rows.append(("", "", "quadrature", number_text(integrated, _MOMENT_DIGITS), verdict))
    print_table(("case", "moment", "method", "value", ""), rows)
    return agree


def _write_figures(experiments: Sequence["Experiment"], folder: Path, n: int, samples: int) -> None:
    from tqdm import tqdm

    from solvers.paper.figures import simulate, write_figure

    note = f"N = {n}, {samples} samples"
    hint = "" if (n, samples) == _FULL else " (--full takes the paper's N = {} and {} samples)".format(*_FULL)
    print(f"Belief propagation and exact eigenvalues: {note} for each case{hint}.", flush=True)
    panels = []
    with tqdm(total=samples * len(experiments), desc="sampling", leave=False, disable=None) as bar:
        for seed, each in enumerate(experiments):
            if bar.disable:  # a log gets lines in place of a bar
                print(f"sampling case {each.name}", file=sys.stderr, flush=True)
            panels.append(simulate(each.name, _ensemble(each), n, samples, seed, bar.update))
    for number in sorted({experiment.figure for experiment in experiments}):
        own = [panel for panel, each in zip(panels, experiments, strict=True) if each.figure == number]
        print("wrote", *write_figure(folder, number, own, note), flush=True)
