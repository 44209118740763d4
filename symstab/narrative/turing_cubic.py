"""Three coupled variables with diffusion, in named coefficients."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from symstab.algebra.sign_formulas import FALSE, TRUE, Formula, Sign, Some, atoms, conjuncts, rewrite, settle, to_sympy
from symstab.analysis.diffusion.criteria import Block as Coupled
from symstab.analysis.diffusion.criteria import Test
from symstab.analysis.diffusion.dispersion import Polynomial, dispersion
from symstab.analysis.diffusion.patterns import Pattern, signs_of
from symstab.analysis.groups import numbered_stems
from symstab.document import Block, Display, Inline, Math, Notation, Paragraph
from symstab.narrative.named_entries import displays, entry_steps, needs_names
from symstab.narrative.statement import Remark, Subject
from symstab.narrative.wavenumbers import ILL_POSED, subscripted, wavenumber_of
from symstab.symbols import symbol
from symstab.wording import listed

_STEMS = ("p", "q", "r", "s", "u", "w", "g", "h", "P", "Q", "R", "S", "U", "W", "alpha", "beta", "gamma", "eta")
_KINDS = {"stationary": "a stationary instability", "wave": "a wave instability"}


def cubic_remark(subject: Subject, pattern: Pattern, block: Coupled, where: list[Inline], it: list[Inline]) -> Remark:
    return _Cubic(subject, block).remark(pattern, where, it)


class _Cubic:
    """The relation z^3 + p z^2 + q z + r = 0, with s = p q - r. Each is a polynomial in k^2."""

    def __init__(self, subject: Subject, block: Coupled) -> None:
        stability, system = subject.found.stability, subject.record.system
        assert stability is not None
        self.subject, self.block, self.stability, self.k = subject, block, stability, wavenumber_of(system)
        taken = {*system.names, *numbered_stems(system), *system.functions, *system.unspecified}
        self.stems = [symbol(stem) for stem in (*_STEMS, *(f"p{'p' * n}" for n in range(1, 5))) if stem not in taken][
            :4
        ]
        entries = stability.named.matrix.extract(list(block.indices), list(block.indices)).tolist()
        relation = dispersion(entries, block.diffusion.tolist())[1:]
        self.meanings: dict[sp.Symbol, sp.Expr] = {}
        p, q, r = self.named = [self._named(stem, each) for stem, each in zip(self.stems, relation, strict=False)]
        self.named.append(self._named(self.stems[3], p * q + -r))

    def _named(self, stem: sp.Symbol, polynomial: Polynomial) -> Polynomial:
        names: list[sp.Expr | int] = []
        for power, coefficient in enumerate(map(sp.expand_mul, map(sp.S, polynomial.coefficients))):
            name = symbol(f"{stem}_{power}")
            if coefficient != 0:
                self.meanings[name] = sp.collect(coefficient, sorted(self.block.diffusion.free_symbols, key=str))
            names.append(name if coefficient != 0 else 0)
        return Polynomial(names)

    def _test(self, kind: str) -> tuple[Test, dict[sp.Expr, sp.Expr]]:
        """The test in the names, and what each name is in the model's own symbols."""
        own = self.block.test(kind)
        names = self.named[{"trace": 0, "stationary": 2, "wave": 3}[kind]].coefficients
        kept = [sp.S(name) for name in [*names, 0, 0, 0, 0][own.lowest_power :][: len(own.coefficients)]]
        kept = [name if value != 0 else value for name, value in zip(kept, own.coefficients, strict=True)]
        return replace(own, coefficients=tuple(kept)), dict(zip(kept, own.coefficients, strict=True))

    def _condition(self, kind: str) -> tuple[Formula, list[Math]]:
        """That this test is negative somewhere, with the signs that shortened it."""
        test, values = self._test(kind)
        signs = {name: signs_of(value, self.stability.view.starred) for name, value in values.items()}
        known = [Math(n, ">" if 0 not in s else ">=", sp.S.Zero) for n, s in signs.items() if -1 not in s and n != 0]
        full = test.negative_somewhere
        formula = rewrite(full, lambda atom: settle(atom, signs[atom.value]) if atom.value in signs else atom)
        return formula, known

    def remark(self, pattern: Pattern, where: list[Inline], it: list[Inline]) -> Remark:
        found = {kind: self._condition(kind) for kind in ("stationary", "wave", "trace")}
        signs = [each for _, known in found.values() for each in known]
        settled = [Paragraph("The signs of the entries give ", *listed(signs), ".")] if signs else []
        if pattern.verdict == "never" or all(formula == FALSE for formula, _ in found.values()):
            is_evident = all(formula == FALSE for formula, _ in found.values())
            end = (
                "So no test is ever negative." if is_evident else "A proof by machine shows that none is ever negative."
            )
            return Remark(proof=(*self._relation(where), *self._rule(), *settled, Paragraph(end)))
        kinds = [kind for kind in _KINDS if found[kind][0] != FALSE]
        statement: list[Block] = [
            Paragraph(*it, " if and only if one of the following holds." if kinds[1:] else " as follows.")
        ]
        for kind, words in _KINDS.items():
            statement += self._stated(kind, words, found[kind][0])
        if (backward := found["trace"][0]) != FALSE:
            statement.append(Paragraph("If ", Math(to_sympy(backward)), f", {ILL_POSED}."))
        statement += self._relation(["Here"])
        cell = f"{' or '.join(kinds) or 'ill-posed'}, as in Proposition {self.subject.number}"
        return Remark(tuple(statement), (cell,), (Paragraph(*where, ","), *self._rule(lower=True), *settled))

    def _stated(self, kind: str, words: str, formula: Formula) -> Iterator[Block]:
        if formula in (TRUE, FALSE):
            yield Paragraph(f"There is {'always' if formula == TRUE else 'never'} {words}.")
            return
        test, _ = self._test(kind)
        stem = self.stems[2 if kind == "stationary" else 3]
        name = Notation("disc #", r"\operatorname{disc} #", (stem,))
        options = formula.parts if isinstance(formula, Some) else (formula,)
        clauses: list[Inline] = []
        for option in options:
            parts = conjuncts(option)
            shown = (Math(name, ">", sp.S.Zero) if _is_about(part, test) else Math(to_sympy(part)) for part in parts)
            clauses += [", or if ", *[word for each in shown for word in (", and ", each)][1:]]
        has_discriminant = any(_is_about(atom, test) for atom in atoms(formula))
        yield Paragraph(f"There is {words} if ", *clauses[1:], ", where" if has_discriminant else ".")
        if has_discriminant:
            yield Display(Math(name, "=", test.discriminant))
            onset = Math(subscripted(self.k, "c", squared=True), "=", test.double_root)
            yield Paragraph("On the threshold this is zero, and the critical mode has ", onset, ".")

    def _relation(self, lead: Sequence[Inline]) -> Iterator[Block]:
        root, (p, q, r, s) = self.subject.writer.eigenvalue, self.stems
        relation = Notation("#^3 + #*#^2 + #*# + #", "{#}^3 + # {#}^2 + # # + #", (root, p, root, q, root, r))
        general = Notation("#_i", "{#}_i", (p,))
        yield Paragraph(
            *(
                *lead,
                "," * (lead != ["Here"]),
                " the dispersion relation is ",
                Math(relation, "=", sp.S.Zero),
                ", and ",
            ),
            *(Math(s, "=", p * q - r), ". Each of these is a polynomial in ", Math(self.k**2), ", and ", Math(general)),
            *(
                " is the coefficient of ",
                Math(Notation("#^(2i)", "{#}^{2i}", (self.k,))),
                " in ",
                Math(p),
                ", and so on:",
            ),
        )
        yield from displays(Math(name, "=", meaning) for name, meaning in self.meanings.items())
        if not needs_names(self.stability, self.subject.writer):
            yield from entry_steps(self.stability, self.subject.account, self.subject.writer)

    def _rule(self, *, lower: bool = False) -> Iterator[Block]:
        p, _, r, s = (Math(stem) for stem in self.stems)
        yield Paragraph(
            *(
                "by" if lower else "By",
                " the Routh-Hurwitz criterion a mode decays if and only if ",
                p,
                ", ",
                r,
                " and ",
                s,
            ),
            *(
                " are positive. A real eigenvalue crosses where ",
                r,
                " vanishes, and a complex pair where ",
                s,
                " does. ",
            ),
            "A polynomial of degree three at most that starts and ends positive is negative in between exactly when ",
            "its roots are real and distinct and a coefficient is negative, by Descartes' rule.",
        )


def _is_about(formula: Formula, test: Test) -> bool:
    return isinstance(formula, Sign) and len(test.coefficients) > 2 and formula.value == test.discriminant
