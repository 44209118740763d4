"""Formulas as an author would write them, in plain text and in LaTeX."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any, Self

import sympy as sp

from symstab.document import Notation
from symstab.model.family_nodes import Node, Total
from symstab.report.escaping import printable, tex_text
from symstab.report.math.names import latex_name
from symstab.report.math.printer import Binding, Piece, Printer, differentiated_names
from symstab.symbols import Applied, Derived, Diff, Starred

_FUNCTION_NAMES = {"Abs": "abs", "Max": "max", "Min": "min", "Heaviside": "heaviside", "Laplacian": "laplacian"}
_LATEX_FUNCTIONS = {name: "\\" + name for name in ("sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh")}
_LATEX_FUNCTIONS |= {"log": r"\ln", "exp": r"\exp", "Max": r"\max", "Min": r"\min", "coth": r"\coth"}
_LATEX_FUNCTIONS |= {"asin": r"\arcsin", "acos": r"\arccos", "atan": r"\arctan", "LambertW": r"\operatorname{W}"}
_LATEX_FUNCTIONS |= {"re": r"\operatorname{Re}", "im": r"\operatorname{Im}"}
_LATEX_DERIVED = {
    "trace": r"\operatorname{tr} J",
    "det": r"\det J",
    "jacobian": "J_{#}",
    "relative_jacobian": r"\tilde{J}_{#}",
    "return_time": "T_R",
}
_BARE_OPERATOR = re.compile(r"\\det J|\\operatorname\{tr\}|\\ln ")
_SHAPES = (("(", ")"), ("[", "]"), (r"\{", r"\}"))  # from the innermost outwards
_BRACKET = re.compile(r"\\\\(?:\[[^]]*\])?|([()[\]]|\\[{}])")  # but not the end of a matrix's row
_LONGEST_EXPONENT = 24  # characters of text; a longer one goes in exp(...)


def to_text(thing: Any) -> str:
    """An expression, condition, matrix, number, Notation or Math; in the model language wherever it has the words."""
    return TextPrinter().show(thing)


def to_latex(thing: Any, escape: Callable[[str], str] = tex_text) -> str:
    """The same in LaTeX. `escape` guards the text of any name that cannot be set as mathematics."""
    return LatexPrinter(escape).show(thing)


class TextPrinter(Printer):
    operators = {word: f" {word} " for word in ("=", "<", "<=", ">", ">=", "!=", "~=", "<=>", "=>", "and", "or")}
    operators |= {",": ", ", "not": "not "}
    constants = {sp.true: "always", sp.false: "never", sp.pi: "pi", sp.E: "exp(1)", sp.I: "i"}
    constants |= {sp.oo: "inf", -sp.oo: "-inf", sp.zoo: "inf", sp.nan: "undefined"}

    def _expression(self, expr: sp.Basic) -> Piece:
        return _as_text(expr, self.positive)

    def words(self, text: str) -> str:
        return f" {printable(text)} "

    def symbol(self, name: sp.Symbol) -> Piece:
        return (
            Piece(printable(name.name) + "^*", Binding.POWER)
            if isinstance(name, Starred)
            else Piece(printable(name.name))
        )

    def bracketed(self, text: str) -> str:
        return f"({text})"

    def times(self, texts: Sequence[str]) -> str:
        """After a starred name the sign stands apart, as two asterisks together would read as a power."""
        return "".join(text + (" * " if text.endswith("*") else "*") for text in texts[:-1]) + texts[-1]

    def fraction(self, above: Sequence[Any], below: Sequence[Any]) -> Piece:
        return self.slashed(above, below)

    def scientific(self, digits: str, exponent: int) -> Piece:
        return Piece(f"{digits}e{exponent}", Binding.POWER)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Piece:
        stem = self.bracketed("e") if _would_be_exponential(base, exponent) else self.held(base, Binding.ATOM)
        raised, binding = self.exponent(exponent)
        return Piece(f"{stem}^{raised if binding == Binding.ATOM else self.bracketed(raised)}", Binding.POWER)

    def root(self, radicand: sp.Expr) -> Piece:
        return self.function("sqrt", [radicand])

    def function(self, name: str, arguments: Sequence[Any]) -> Piece:
        return Piece(f"{_FUNCTION_NAMES.get(name, name)}({self.listed(arguments)})")

    def applied(self, node: Applied) -> Piece:
        name, arguments = printable(node.base), self.bracketed(self.listed(node.args))
        if len(node.args) == 1 or not any(node.orders):
            return Piece(name + "'" * node.orders[0] + arguments)
        # diff is partial only in a state variable: in diff(g(a, P), a), P moves with the parameter a.
        in_variables = all(isinstance(x, Starred) for x, order in zip(node.args, node.orders, strict=True) if order)
        if not (in_variables and (taken := differentiated_names(node))):
            places = ",".join(str(i) for i, order in enumerate(node.orders, 1) for _ in range(order))
            return Piece(f"D[{places}]{name}{arguments}")
        text = name + arguments
        for x, order in taken:
            text = f"diff({text}, {self.listed([x, order] if order > 1 else [x])})"
        return Piece(text)

    def node(self, node: Node) -> Piece:
        text = self.filled(*node.as_text())
        return Piece(text, Binding.POWER if text.endswith("*") else Binding.ATOM)

    def derivative(self, expr: sp.Expr, x: sp.Symbol, order: int) -> Piece:
        return self.function("diff", [expr, x, order] if order > 1 else [expr, x])

    def limit(self, expr: sp.Expr, x: sp.Symbol, point: sp.Expr) -> Piece:
        return self.function("limit", [expr, x, point])

    def cases(self, pieces: Sequence[tuple[Any, ...]]) -> Piece:
        return self.function("piecewise", [part for piece in pieces for part in piece if part is not sp.true])

    def matrix(self, rows: Sequence[Sequence[str]]) -> str:
        return "[" + ", ".join(f"[{', '.join(row)}]" for row in rows) + "]"

    def notation(self, notation: Notation) -> str:
        return self.filled(notation.text, notation.parts)


@lru_cache(maxsize=20_000, typed=True)  # a formula is printed several times over to find what fits
def _as_text(expr: sp.Basic, positive: frozenset[sp.Expr]) -> Piece:
    return Printer._expression(TextPrinter().knowing(positive), expr)


class LatexPrinter(Printer):
    """Fractions inside fractions and exponents take a slash. Brackets change shape with depth, and grow if need be."""

    operators = {"=": " = ", "<": " < ", ">": " > ", "<=": r" \le ", ">=": r" \ge ", "!=": r" \ne ", ",": r", \quad "}
    operators |= {"~=": r" \approx ", "<=>": r" \iff ", "=>": r" \implies ", "not": r"\text{not } "}
    operators |= {word: rf" \;\text{{ {word} }}\; " for word in ("and", "or")}
    constants = {sp.true: r"\text{always}", sp.false: r"\text{never}", sp.pi: r"\pi", sp.E: r"\exp(1)"}
    constants |= {sp.I: r"\mathrm{i}", sp.oo: r"\infty", -sp.oo: r"-\infty", sp.zoo: r"\infty"}
    constants |= {sp.nan: r"\text{undefined}"}

    def __init__(self, escape: Callable[[str], str], *, flat: bool = False) -> None:
        self.escape, self.is_flat = escape, flat
        self.flat: LatexPrinter = self if flat else LatexPrinter(escape, flat=True)

    def knowing(self, positive: frozenset[sp.Expr]) -> Self:
        printer = super().knowing(positive)
        printer.flat = printer if self.is_flat else self.flat.knowing(positive)
        return printer

    def words(self, text: str) -> str:
        return r" \; " + " ".join(rf"\text{{{self.escape(part)} }}" for part in textwrap.wrap(text, 20)) + " "

    def symbol(self, name: sp.Symbol) -> Piece:
        if isinstance(name, Derived):
            return self._derived(name)
        text = latex_name(name.name, self.escape)
        return Piece(text + "^*", Binding.POWER) if isinstance(name, Starred) else Piece(text)

    def _derived(self, name: Derived) -> Piece:
        indices = ("," if max(name.indices, default=0) > 9 else "").join(map(str, name.indices))
        words = name.quantity.replace("_", r"\_")
        template = _LATEX_DERIVED.get(name.quantity, rf"\mathrm{{{words}}}" + "_{#}" * bool(indices))
        return Piece(template.replace("#", indices), Binding.PRODUCT if " " in template else Binding.ATOM)

    def bracketed(self, text: str) -> str:
        return _enclosed(text, *_SHAPES[_depth(text) % len(_SHAPES)])

    def parenthesised(self, text: str) -> str:
        return _enclosed(text, *_SHAPES[0])

    def times(self, texts: Sequence[str]) -> str:
        """An operator with no brackets of its own would swallow the next factor, unless that is a logarithm."""
        texts = [
            self.bracketed(text) if _BARE_OPERATOR.match(text) and after and not after.startswith(r"\ln") else text
            for text, after in pairwise([*texts, ""])
        ]
        return texts[0] + "".join(_gap(left, right) + right for left, right in pairwise(texts))

    def fraction(self, above: Sequence[Any], below: Sequence[Any]) -> Piece:
        if self.is_flat:
            if isinstance(last := above[-1], sp.log):  # or the slash would seem to be inside the logarithm
                above = [*above[:-1], Piece(r"\ln" + self.bracketed(self.show(last.args[0])))]
            return self.slashed(above, below)
        if slopes := [factor for factor in above if isinstance(factor, Diff)]:
            rest = self.fraction([factor for factor in above if factor not in slopes] or [sp.S.One], below)
            return Piece(self.times([rest.text, *map(self.show, slopes)]), Binding.PRODUCT)
        top, bottom = (
            self.flat.show(side[0]) if len(side) == 1 and isinstance(side[0], sp.Add) else self.flat.product(side).text
            for side in (above, below)
        )
        return Piece(rf"\frac{{{top}}}{{{bottom}}}", Binding.PRODUCT)

    def scientific(self, digits: str, exponent: int) -> Piece:
        if digits == "1":
            return Piece(f"10^{{{exponent}}}", Binding.POWER)
        return Piece(rf"{digits} \times 10^{{{exponent}}}", Binding.PRODUCT)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Piece:
        if isinstance(base, Starred):
            stem = f"{{{self.show(base)}}}"
        else:
            stem = self.bracketed("e") if _would_be_exponential(base, exponent) else self.held(base, Binding.ATOM)
        return Piece(f"{stem}^{{{self.flat.exponent(exponent).text}}}", Binding.POWER)

    def root(self, radicand: sp.Expr) -> Piece:
        return Piece(rf"\sqrt{{{self.show(radicand)}}}", Binding.POWER)

    def function(self, name: str, arguments: Sequence[Any]) -> Piece:
        if name == "exp" and _fits_as_exponent(arguments[0]):
            return Piece(f"e^{{{self.flat.show(arguments[0])}}}", Binding.POWER)
        inside = self.listed(arguments)
        if name == "Laplacian":
            return Piece(rf"\nabla^{{2}} {inside}", Binding.PRODUCT)
        if name == "Abs":
            return Piece(rf"\left|{inside}\right|")
        if name == "log" and (arguments[0].is_Symbol or inside.isdigit()):
            return Piece(rf"\ln {inside}", Binding.PRODUCT)
        command = _LATEX_FUNCTIONS.get(name) or rf"\operatorname{{{self.escape(_FUNCTION_NAMES.get(name, name))}}}"
        return Piece(command + self.bracketed(inside), Binding.POWER)

    def applied(self, node: Applied) -> Piece:
        name, arguments = latex_name(node.base, self.escape), self.parenthesised(self.flat.listed(node.args))
        if len(node.args) == 1 or not any(node.orders):
            return Piece(name + "'" * node.orders[0] + arguments)
        if not (taken := differentiated_names(node)):
            marks = "".join(rf"\partial_{{{i}}}{_raised(n)} " for i, n in enumerate(node.orders, 1) if n)
            return Piece(marks + name + arguments, Binding.POWER)
        below = r" \, ".join(rf"\partial {self.show(x)}{_raised(order)}" for x, order in taken)
        return Piece(rf"\frac{{\partial{_raised(sum(node.orders))} {name}}}{{{below}}}{arguments}", Binding.POWER)

    def node(self, node: Node) -> Piece:
        """A factor that follows a sum may be read as inside it, which changes nothing."""
        template, parts = node.as_latex()
        text = self.notation(Notation("", template, parts))
        if isinstance(node, Total):
            return Piece(text, Binding.PRODUCT)
        return Piece(text, Binding.POWER if text.endswith("*") or _is_tall(text) else Binding.ATOM)

    def derivative(self, expr: sp.Expr, x: sp.Symbol, order: int) -> Piece:
        below = f"d {self.show(x) if order == 1 else self.power(x, sp.Integer(order)).text}"
        if expr.is_Symbol:
            return Piece(rf"\frac{{d{_raised(order)} {self.show(expr)}}}{{{below}}}", Binding.POWER)
        return Piece(rf"\frac{{d{_raised(order)}}}{{{below}}}{self.bracketed(self.show(expr))}", Binding.POWER)

    def limit(self, expr: sp.Expr, x: sp.Symbol, point: sp.Expr) -> Piece:
        approach = rf"{self.show(x)} \to {self.flat.show(point)}"
        return Piece(rf"\lim_{{{approach}}} {self.held(expr, Binding.PRODUCT)}", Binding.SUM)

    def cases(self, pieces: Sequence[tuple[Any, ...]]) -> Piece:
        rows = [
            self.flat.show(value)
            + (r" & \text{otherwise}" if when is sp.true else rf" & \text{{if }} {self.flat.show(when)}")
            for value, when in pieces
        ]
        return Piece(r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}", Binding.SUM)

    def matrix(self, rows: Sequence[Sequence[str]]) -> str:
        tall = any(_is_tall(entry) for row in rows for entry in row)
        body = (r" \\[2.5ex] " if tall else r" \\ ").join(" & ".join(row) for row in rows)
        return r"\begin{pmatrix} " + body.replace(r"\frac", r"\dfrac") + r" \end{pmatrix}"

    def notation(self, notation: Notation) -> str:
        """A part is kept apart from a command before it, and from a script after it."""
        template = re.sub(r"#(?=[_^'])", "{#}", re.sub(r"(\\[A-Za-z]+)#", r"\1 #", notation.latex))
        return self.filled(template, notation.parts)


def _would_be_exponential(base: sp.Expr, exponent: sp.Expr) -> bool:
    """Whether a power of the user's own e needs brackets. Its square and cube are read as its own."""
    return type(base) is not Starred and getattr(base, "name", "") == "e" and not (exponent.is_Integer and exponent > 1)


def _fits_as_exponent(exponent: sp.Expr) -> bool:
    if exponent.is_number or exponent.is_Symbol or any(name.name == "e" for name in exponent.free_symbols):
        return bool(exponent.is_Symbol and exponent.name != "e")
    return len(to_text(exponent)) <= _LONGEST_EXPONENT and not exponent.has(sp.Function)


def _enclosed(latex: str, opening: str, closing: str) -> str:
    return rf"\left{opening}{latex}\right{closing}" if _is_tall(latex) else f"{opening}{latex}{closing}"


def _depth(latex: str) -> int:
    """How deeply brackets are nested in it."""
    steps = (1 if bracket in ("(", "[", r"\{") else -1 for bracket in _BRACKET.findall(latex) if bracket)
    return max(accumulate(steps), default=0)


def _is_tall(latex: str) -> bool:
    return r"\frac" in latex or r"\begin" in latex


def _raised(order: int) -> str:
    return f"^{{{order}}}" if order > 1 else ""


def _gap(left: str, right: str) -> str:
    """Letters stand side by side; a word needs some air, and a number a dot."""
    if right[0].isdigit() or right.startswith("(e)"):
        return r" \cdot "
    worded = left.startswith((r"\mathrm", r"\text")) or right.startswith((r"\mathrm", r"\text"))
    return r" \, " if worded or r"\times" in left else " "
