"""Run the small part of MATLAB that case files are written in, and refuse the rest by line.

Many cases convert their own units after the tables (ohms to per unit, kW to MW), so skipping what
is not a table would be silently wrong.
"""

import ast
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analytics.arrays import Floats
from monitor.problems import quoted, refuse

_STRING = r"'(?:[^'\n]|'')*'"
_COMMENT = re.compile(rf"({_STRING})|[%#].*")
_TABLE = re.compile(r"\s*(\w+\.\w+)\s*=\s*([\[{])")
_CONSTANTS = re.compile(r"\[([\w\s,]+)\]\s*=\s*(idx_\w+)")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "acos": np.arccos,
    "asin": np.arcsin,
    "atan": np.arctan,
    "abs": np.abs,
}
#: What MATPOWER's index functions return, in order: column numbers from 1, and a few codes.
_INDEXES = {
    "idx_bus": [1, 2, 3, 4, *range(1, 18)],
    "idx_brch": [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    "idx_gen": [*range(1, 11), *range(22, 26), *range(11, 22)],
    "idx_cost": [1, 2, *range(1, 6)],
}
_MOST_CELLS = 10**8


@dataclass
class Workspace:
    """The variables that a file set. ``mpc.bus`` is under ``bus``."""

    file: str
    fields: dict[str, Any] = field(default_factory=dict)
    lines: dict[str, list[int]] = field(default_factory=dict)  # of each row of each table
    variables: dict[str, Any] = field(
        default_factory=lambda: {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan}
    )


def run(file: str, text: str) -> Workspace:
    space, lines = Workspace(file), _logical_lines(text)
    running: list[bool] = []  # for each open `if`, whether its body runs
    for number, line in lines:
        if table := _TABLE.match(line):
            rows, line = _table_rows(file, number, line[table.end() :], table[2], lines)
            if all(running):
                _store_table(space, table[1].split(".")[1], table[2], rows)
        for statement in filter(None, map(str.strip, re.findall(rf"(?:{_STRING}|[^;])+", line))):
            try:
                if statement == "return" and all(running):
                    return space
                _step(space, statement, running)
            except (
                ValueError,
                TypeError,
                LookupError,
                SyntaxError,
                RecursionError,
                MemoryError,
            ) as error:
                remedy = "Run the file in MATPOWER, and save the result with savecase."
                message = f"the statement {quoted(statement)} cannot be applied"
                raise refuse(file, message, remedy, number) from error
    return space


def _logical_lines(text: str) -> Iterator[tuple[int, str]]:
    """Lines without comments, and with any that end in ``...`` joined to the next."""
    carried, first, in_block = "", 0, False
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() in ("%{", "%}"):
            in_block = line.strip() == "%{"
        if in_block:
            continue
        if "%" in line or "#" in line:
            line = _COMMENT.sub(lambda match: match[1] or "", line)
        if "..." in line and "'" not in line:
            carried, first = f"{carried}{line.split('...')[0]} ", first or number
        else:
            yield first or number, carried + line
            carried, first = "", 0


def _table_rows(
    file: str, number: int, line: str, opener: str, lines: Iterator[tuple[int, str]]
) -> tuple[list[tuple[int, str]], str]:
    """A bracketed table's rows with their line numbers, and what follows it on its last line."""
    closer, rows, start = "]" if opener == "[" else "}", [], number
    while True:
        end = (
            re.sub(_STRING, lambda m: " " * len(m[0]), line).find(closer) if closer in line else -1
        )
        body = line if end < 0 else line[:end]
        parts = body.split(";") if opener == "[" else re.findall(_STRING, body)
        rows += [(number, part) for part in parts if part.strip()]
        if end >= 0:
            return rows, line[end + 1 :]
        number, line = next(lines, (0, ""))
        if not number:
            raise refuse(file, "this table is never closed", f"End it with {closer};", start)


def _store_table(space: Workspace, name: str, opener: str, rows: list[tuple[int, str]]) -> None:
    space.lines[name] = [number for number, _ in rows]
    if opener == "{":
        space.fields[name] = [text[1:-1].replace("''", "'").strip() for _, text in rows]
        return
    values = [_row_values(space, number, text) for number, text in rows]
    for (number, _), row in zip(rows, values, strict=True):
        if len(row) != len(values[0]) and not name.endswith("cost"):
            message = (
                f"this row of {name} has {len(row)} values, and the first has {len(values[0])}"
            )
            raise refuse(space.file, message, "Give every row the same columns.", number)
    width = max(map(len, values), default=0)
    if width * len(values) > _MOST_CELLS:
        raise refuse(space.file, f"the table {name} is too large", row=rows[0][0])
    padded = [row + [np.nan] * (width - len(row)) for row in values]
    space.fields[name] = np.array(padded, float).reshape(len(values), width)


def _row_values(space: Workspace, number: int, text: str) -> list[float]:
    cells = text.replace(",", " ").split()
    try:
        return list(map(float, cells))
    except ValueError:
        return [_cell_value(space, number, column, cell) for column, cell in enumerate(cells, 1)]


def _cell_value(space: Workspace, number: int, column: int, cell: str) -> float:
    try:
        return float(_evaluate(space, _parse(cell)))
    except (ValueError, TypeError, LookupError, SyntaxError, RecursionError, MemoryError) as error:
        message = f"{quoted(cell)} is not a number"
        raise refuse(space.file, message, "Write digits only.", number, str(column)) from error


def _step(space: Workspace, statement: str, running: list[bool]) -> None:
    word = re.split(r"\W", statement)[0]
    if word == "if":
        running.append(all(running) and bool(_evaluate(space, _parse(statement[2:]))))
    elif statement == "else":
        running[-1] = not running[-1]
    elif statement in ("end", "endif", "endfunction"):
        del running[-1:]
    elif word in ("for", "while", "switch", "try", "elseif"):
        raise ValueError(word)
    elif word == "function" or not all(running):
        pass
    elif statement == "define_constants":
        space.variables |= _DEFINED_CONSTANTS
    elif constants := _CONSTANTS.fullmatch(statement):
        names = constants[1].replace(",", " ").split()
        space.variables |= dict(zip(names, map(np.float64, _INDEXES[constants[2]]), strict=False))
    else:
        target, value = map(_parse, statement.split("=", 1))
        _assign(space, target, _evaluate(space, value))


_DEFINED_CONSTANTS = {
    name: np.float64(column)
    for names in (
        "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
        "MODEL STARTUP SHUTDOWN NCOST COST",
    )
    for column, name in enumerate(names.split(), 1)
}


def _parse(text: str) -> ast.expr:
    """Parse a MATLAB expression by way of Python's grammar. Nothing is ever executed."""
    if len(text) > 2000:
        raise ValueError("too long")
    text = re.sub(r"\[[\w\s,]*\]", lambda m: "[" + ",".join(re.findall(r"\w+", m[0])) + "]", text)
    text = re.sub(r"(?<=[(,])\s*:\s*(?=[,)])", "...", text)
    text = re.sub(r"\.(?=[*/^])", "", text).replace("^", "**")
    return ast.parse(text.strip().replace("\\", "/" if "'" in text else "?"), mode="eval").body


def _evaluate(space: Workspace, node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=str(text)):
            return text
        case ast.Constant(value=int(value) | float(value)):
            return np.float64(value if abs(value) < 1e300 else np.inf)
        case ast.Name(id=name):
            return space.variables[name]
        case ast.Attribute(value=ast.Name(), attr=name):
            return space.fields[name]
        case ast.List(elts=items):
            return np.array([_evaluate(space, item) for item in items], float)
        case ast.UnaryOp(op=op, operand=operand):
            return _apply(_OPERATORS[type(op)], _evaluate(space, operand))
        case ast.BinOp(left=left, op=op, right=right):
            return _apply(_OPERATORS[type(op)], _evaluate(space, left), _evaluate(space, right))
        case ast.Call(func=ast.Name(id=name), args=[argument]):
            return _apply(_FUNCTIONS[name], _evaluate(space, argument))
        case ast.Call(func=ast.Attribute(attr=name), args=[_, _] as indexes):
            values = space.fields[name][_cells(space, space.fields[name], indexes)]
            return values[0, 0] if values.size == 1 else values
    raise ValueError(ast.dump(node))


def _apply(function: Callable[..., Any], *arguments: Any) -> Any:
    with np.errstate(all="ignore"):  # a nan or inf that matters is reported with its table's row
        return function(*(np.asarray(argument, float) for argument in arguments))


def _cells(space: Workspace, table: Floats, indexes: list[ast.expr]) -> tuple[Any, ...]:
    chosen = []
    for size, node in zip(np.shape(table), indexes, strict=True):
        everything = isinstance(node, ast.Constant) and node.value is Ellipsis
        index = np.arange(1, size + 1) if everything else np.ravel(_evaluate(space, node))
        if not np.isin(index, np.arange(1, size + 1)).all():
            raise IndexError(index)
        chosen.append(index.astype(int) - 1)
    return np.ix_(*chosen)


def _assign(space: Workspace, target: ast.expr, value: Any) -> None:
    match target:
        case ast.Name(id=name):
            space.variables[name] = value
        case ast.Attribute(value=ast.Name(), attr=name) if name not in space.lines:
            space.fields[name] = value
        case ast.Call(func=ast.Attribute(attr=name), args=[_, _] as indexes):
            space.fields[name][_cells(space, space.fields[name], indexes)] = value
        case _:
            raise ValueError(ast.dump(target))
