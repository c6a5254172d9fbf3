"""A user's expression, as a tree of permitted operations. It is parsed and never run as Python."""

import ast
import math
import warnings
from collections.abc import Collection, Mapping
from typing import TypeAlias

from rsgsim.errors import quoted, suggest

# A number, a variable's name, or (operation, operand, ...).
Expression: TypeAlias = float | str | tuple

CHANGING = ("Q", "T", "C", "D", "age", "R", "U")
FIXED = ("alpha", "beta", "gamma", "rate", "success", "mean_c")
OUTCOMES = ("sent", "served", "arrived")  # of the slot, so only the update of a state may use them
VARIABLES = CHANGING + FIXED
LIMITS, OF_HOPS, SCHEDULED = ("deadline", "buffer"), ("Q_next", "nearer"), "S"
OF_BLOCKS = ("block", "granted")
HEAD, DROPPED = "head", "dropped"  # only without flows. The second is an outcome
HELD, SLOT, TRUE_RATE = "held", "slot", "C_true"
OF_THE_SERVICE = ("C", TRUE_RATE, SCHEDULED, "U", HELD, SLOT)
OVER_LINKS = ("mean", "sum", "most")
FUNCTIONS = {"sqrt": 1, "log": 1, "exp": 1, "abs": 1, "min": 2, "max": 2, "mod": 2, "where": 3}
FUNCTIONS |= dict.fromkeys(OVER_LINKS, 1)
# The names that a parameter or a state may not have. Over any other built-in name the user's own wins, so this list
# must never grow.
RESERVED = {"Q", "T", "C", "D", "age", "R", "U", "alpha", "beta", "gamma", "rate", "success", "mean_c"}
RESERVED |= {"sent", "served", "arrived", "sqrt", "log", "exp", "abs", "min", "max", "mean", "sum", "most"}
OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
MOST_CHARACTERS = 500
MOST_DEPTH = 100


def parse(text: str) -> Expression:
    """The expression's tree. Raises ValueError with the cause."""
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"is longer than the limit of {MOST_CHARACTERS} characters")
    source = " ".join(text.replace("^", "**").replace("−", "-").split())
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError, MemoryError, RecursionError):
        cut_short = text.count("(") > text.count(")")
        advice = "; inside { }, put a formula with a comma in quotes" if cut_short else ""
        raise ValueError(f"{quoted(text)} is not a formula, such as (sqrt(Q) + gamma * T) * C{advice}") from None
    return _convert(tree.body, 0)


def names_in(expression: Expression) -> set[str]:
    if isinstance(expression, tuple):
        return set().union(*map(names_in, expression[1:]))
    return {expression} if isinstance(expression, str) else set()


def substituted(expression: Expression, meanings: Mapping[str, Expression]) -> Expression:
    """The expression with these variables replaced."""
    if isinstance(expression, tuple):
        return (expression[0], *(substituted(operand, meanings) for operand in expression[1:]))
    return meanings.get(expression, expression) if isinstance(expression, str) else expression


def check_names(expression: Expression, known: Collection[str]) -> None:
    for name in sorted(names_in(expression) - set(known)):
        if name in (HEAD, DROPPED) and set(OF_HOPS) <= set(known) and HEAD not in known:
            raise ValueError(f"uses {quoted(name)}, which cannot go with `flows`")
        if name in (*OUTCOMES, SCHEDULED, DROPPED):
            raise ValueError(f"uses {quoted(name)}, which only `state` may, or a `measure`: it follows the decision")
        if name == TRUE_RATE:
            raise ValueError(f"uses {quoted(name)}, which only `service` may")
        if name in OF_HOPS:
            raise ValueError(f"uses {quoted(name)}, which needs `flows`")
        raise ValueError(f"has the unknown name {quoted(name)}; choose from {', '.join(known)}")


def _convert(node: ast.expr, depth: int) -> Expression:
    def apply(operation: str, *operands: ast.expr) -> Expression:
        return (operation, *(_convert(operand, depth + 1) for operand in operands))

    if depth > MOST_DEPTH:
        raise ValueError(f"nests deeper than the limit of {MOST_DEPTH} levels")
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            if not math.isfinite(float(str(number))):
                raise ValueError("holds a number that is too large")
            return float(number)
        case ast.Name(id=name):
            return name
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return apply("-" if isinstance(sign, ast.USub) else "+", ast.Constant(0), operand)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in OPERATORS:
            return apply(OPERATORS[type(op)], left, right)
        case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in COMPARISONS:
            return apply(COMPARISONS[type(op)], left, right)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name not in FUNCTIONS:
                raise ValueError(f"has the unknown function {quoted(name)}; {suggest(name, FUNCTIONS)}")
            if len(arguments) != FUNCTIONS[name]:
                advice = "; most(x) is the greatest x over the links" if name == "max" and len(arguments) == 1 else ""
                raise ValueError(f"gives {name} {len(arguments)} arguments, but it takes {FUNCTIONS[name]}{advice}")
            return apply(name, *arguments)
    raise ValueError(f"may hold only numbers, + - * / ^, comparisons, {', '.join([*FUNCTIONS, *VARIABLES])}")
