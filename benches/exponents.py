"""Print what the largest Lyapunov exponent costs, in plain runs of the same problem.

    cargo build --release --features cli
    python benches/exponents.py

The two take turns, and each one's least time counts.
"""

import json
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
ROUNDS = 15
LORENZ = """
variables = ["x", "y", "z"]
equations = { x = "10*(y - x)", y = "x*(28 - z) - y", z = "x*y - 8/3*z" }
initial = { x = 1, y = 1, z = 1 }
run = { t_end = 2000 }
"""


def seconds(problem: str, *options: str) -> float:
    command = [str(ROOT / "target/release/hbvm"), "run", problem, "--json", *options]
    summary = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    return float(summary["seconds"])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        lorenz = Path(folder) / "lorenz.toml"
        lorenz.write_text(LORENZ)
        print("| Problem | Plain run | One exponent, in plain runs |\n| --- | --- | --- |")
        for name, problem in [("henon-heiles", "henon-heiles"), ("Lorenz", str(lorenz))]:
            times = [
                (seconds(problem), seconds(problem, "--lyapunov", "--exponents", "1"))
                for _ in range(ROUNDS)
            ]
            plain, both = map(min, zip(*times, strict=True))
            # The command makes the plain run too.
            print(f"| {name} | {plain * 1e3:.1f} ms | {both / plain - 1:.2f} |")


if __name__ == "__main__":
    main()
