"""The slips to try in a module: Cosmic Ray's operators, with one variant for most places.

Strings, annotations and the arguments of decorators are left alone, since no figure depends on them.
"""

import ast
from dataclasses import dataclass
from pathlib import Path

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.operator import Operator
from cosmic_ray.plugins import get_operator

BINARY = ["Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul", "FloorDiv_Div", "Mod_FloorDiv", "Pow_Mul"]
BITWISE = ["BitAnd_BitOr", "BitOr_BitAnd"]
COMPARISONS = ["Lt_LtE", "LtE_Lt", "Gt_GtE", "GtE_Gt", "Eq_NotEq", "NotEq_Eq", "Is_IsNot", "IsNot_Is"]
CORE = [
    *(f"ReplaceBinaryOperator_{pair}" for pair in BINARY + BITWISE),
    *(f"ReplaceComparisonOperator_{pair}" for pair in COMPARISONS),
    *(f"ReplaceUnaryOperator_Delete_{sign}" for sign in ("USub", "Not", "Invert")),
    "AddNot",
    "NumberReplacer",
    "ReplaceAndWithOr",
    "ReplaceOrWithAnd",
    "ReplaceTrueWithFalse",
    "ReplaceFalseWithTrue",
    "ReplaceBreakWithContinue",
    "ReplaceContinueWithBreak",
]
OPPOSITES = {"min": "max", "max": "min", "any": "all", "all": "any"}


class CallOpposite(Operator):
    """`min` for `max`, and `any` for `all`, which Cosmic Ray lacks."""

    def mutation_positions(self, node):
        if node.type == "name" and node.value in OPPOSITES and node.get_next_leaf() == "(":
            yield node.start_pos, node.end_pos

    def mutate(self, node, index):
        node.value = OPPOSITES[node.value]
        return node

    @classmethod
    def examples(cls):
        return ()


OPERATORS = [*(get_operator(f"core/{name}")() for name in CORE), CallOpposite()]


@dataclass(frozen=True)
class Mutant:
    path: Path
    source: str
    """The module before the slip."""
    line: int
    statement: range
    """The lines of its statement, without a body."""
    in_function: bool
    operator: Operator
    occurrence: int

    def mutated(self):
        return mutate_code(self.source, self.operator, self.occurrence)

    def described(self, mutated):
        before, after = (text.splitlines()[self.line - 1].strip() for text in (self.source, mutated))
        return f"{self.path}:{self.line}\n  - {before}\n  + {after}"


def mutants_of(path):
    source = path.read_text()
    tree = ast.parse(source)
    nodes = list(ast_nodes(get_ast(source)))
    statements = [node for node in ast.walk(tree) if isinstance(node, ast.stmt)]
    functions = [node for node in statements if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)]
    skipped = list(_without_effect(tree))
    found = []
    for operator in OPERATORS:
        places = [
            (start, variant)
            for node in nodes
            for variant, (start, _) in enumerate(operator.mutation_positions(node))
        ]
        for occurrence, ((line, column), variant) in enumerate(places):
            place = line, len(source.splitlines()[line - 1][:column].encode())
            in_function = any(_holds(part, place) for function in functions for part in function.body)
            # A number is raised by one. A constant may be a bound, so it is lowered too.
            lowered = variant and type(operator).__name__ == "NumberReplacer"
            if any(_holds(node, place) for node in skipped) or (lowered and in_function):
                continue
            innermost = [node for node in statements if _holds(node, place)][-1]
            last = innermost.body[0].lineno - 1 if hasattr(innermost, "body") else innermost.end_lineno
            lines = range(innermost.lineno, max(last, line) + 1)
            found.append(Mutant(path, source, line, lines, in_function, operator, occurrence))
    return sorted(found, key=lambda mutant: mutant.line)


def _without_effect(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):
            yield node
        yield from filter(None, (getattr(node, name, None) for name in ("annotation", "returns")))
        yield from getattr(node, "decorator_list", ())


def _holds(node, place):
    return (node.lineno, node.col_offset) <= place < (node.end_lineno, node.end_col_offset)
