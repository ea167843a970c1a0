"""How long a derivation takes, with all its steps printed. Each runs in a new process, with nothing cached.

Run as `python benchmarks/derivation.py`.
"""

import subprocess
import sys

from timing import cell

from derivations.models import MODELS

CODE = """
import math, time
from derivations import Gaussian, derive
from derivations.models import MODELS
P = math.prod((Gaussian(name) for name in "BCDE"), start=Gaussian("A"))
start = time.perf_counter()
str(derive({model}))
print(time.perf_counter() - start)
"""


def seconds(model: str) -> float:
    return float(subprocess.check_output([sys.executable, "-c", CODE.format(model=model)], text=True))


def main() -> None:
    times = {f"`{name}`": seconds(f"MODELS[{name!r}]") for name in MODELS}
    times["P P^T, where P is a product of five Gaussian matrices"] = seconds("P * P.T")
    print("| model | time | against the action of case 3 |\n|---|---|---|")
    for name, time in times.items():
        print(f"| {name} | {cell(time)} | {time / times['`case3`']:.2g}x |")


if __name__ == "__main__":
    main()
