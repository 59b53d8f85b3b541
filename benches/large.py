"""Time Newton-type solvers on large systems that fit no band, and measure their memory.

    python benches/large.py

The runs of a pair take turns, and each one's least time counts. It needs a Unix.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
ROUNDS = 3
PAIRS = [
    ["membrane.toml --set N=95", "membrane.toml --set N=300"],
    ["cluster.toml --set N=100 --t-end 2", "cluster.toml --set N=100 --t-end 2 --solver newton"],
]


class Result(NamedTuple):
    seconds: float
    megabytes: float
    energy_error: float


def run(arguments: str) -> Result:
    command = [str(ROOT / "target/release/hbvm"), "run", *arguments.split(), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT / "problems") as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{arguments} failed")
    summary = json.loads(output)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Result(summary["seconds"], peak / 1e6, float(summary["energy_error"]))


def main() -> None:
    subprocess.run(["cargo", "build", "--release", "--features", "cli"], check=True, cwd=ROOT)
    print("| Run | Time | Over the first | Peak memory | Energy error |\n|" + " --- |" * 5)
    for pair in PAIRS:
        rounds = [[run(arguments) for arguments in pair] for _ in range(ROUNDS)]
        best = [min(results) for results in zip(*rounds, strict=True)]
        for arguments, (seconds, megabytes, energy_error) in zip(pair, best, strict=True):
            print(
                f"| `{arguments}` | {seconds:.2f} s | {seconds / best[0].seconds:.0f} "
                f"| {megabytes:.0f} MB | {energy_error:.0e} |"
            )


if __name__ == "__main__":
    main()
