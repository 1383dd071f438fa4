"""Make small errors in the source, one at a time, and list those that the tests let pass.

``python -m benchmarks.mutants FOLDER COUNT SEED TEST…`` works on a copy of the checkout.
"""

import ast
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
SWAPS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.BitAnd: ast.BitOr,
    ast.And: ast.Or,
    ast.Or: ast.And,
}
#: A mutant may loop for ever, which counts as being caught.
MOST_SECONDS = 300


def sites(folder: Path) -> Iterator[tuple[Path, ast.Module, ast.BinOp | ast.BoolOp]]:
    """Every operator that can be swapped, but for those that only apply a tolerance."""
    for file in sorted(folder.rglob("*.py")):
        tree = ast.parse(file.read_text())
        for node in ast.walk(tree):
            can_swap = isinstance(node, ast.BinOp | ast.BoolOp) and type(node.op) in SWAPS
            if can_swap and not ast.unparse(node).endswith("TOLERANCE"):
                yield file, tree, node


def passes(checkout: Path, tests: list[str]) -> bool:
    command = [sys.executable, "-B", "-m", "pytest", "-xq", *tests]
    try:
        run = subprocess.run(command, cwd=checkout, capture_output=True, timeout=MOST_SECONDS)
    except subprocess.TimeoutExpired:
        return False
    return run.returncode == 0


def main(folder: str, count: str, seed: str, *tests: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        left_out = shutil.ignore_patterns(".*", "build", "__pycache__")
        checkout = shutil.copytree(ROOT, Path(scratch, "checkout"), ignore=left_out)
        if not passes(checkout, list(tests)):
            sys.exit("The tests fail with no mutant.")
        chosen = random.Random(seed).sample(list(sites(checkout / folder)), int(count))
        for file, tree, node in chosen:
            source, operator, before = file.read_text(), node.op, ast.unparse(node)
            node.op = SWAPS[type(operator)]()
            file.write_text(ast.unparse(tree))
            verdict = "MISSED" if passes(checkout, list(tests)) else "caught"
            change = f"{before}  ->  {ast.unparse(node)}"
            print(f"{verdict} {file.relative_to(checkout)}:{node.lineno}  {change}", flush=True)
            node.op = operator
            file.write_text(source)


if __name__ == "__main__":
    main(*sys.argv[1:])
