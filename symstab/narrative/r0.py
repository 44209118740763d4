"""The sentences of the report on R0."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.normalise import is_zero
from symstab.analysis.assumptions import assumed_facts
from symstab.analysis.compartments.outbreak import threshold_size
from symstab.analysis.compartments.recognition import infections_in
from symstab.analysis.ecology.next_generation.infection_free import InfectionFreeState
from symstab.analysis.ecology.next_generation.matrices import NextGeneration, Reproduction
from symstab.analysis.ecology.next_generation.result import ReproductionNumber
from symstab.analysis.ecology.next_generation.routes import Strain
from symstab.analysis.groups import fresh
from symstab.document import Block, Code, Display, Document, Inline, Math, Notation, Paragraph, Section
from symstab.errors import InputError
from symstab.model.system import System
from symstab.narrative.auditing import unchecked
from symstab.narrative.model import model_blocks
from symstab.narrative.phrases import FormulaWriter, flowing, joined
from symstab.narrative.routes import NamedNumber, named_number
from symstab.narrative.sensitivity import control_blocks, elasticities_document, elasticity_blocks, has_table
from symstab.symbols import star, symbol
from symstab.wording import listed

_ENDS = ("0", "0"), ("oo", r"\infty")

_MAX_SHOWN_ROWS = 8
_MAX_INLINE_COST = 14
_MAX_MATRIX_COST = 40  # of a next-generation matrix that is worth showing


def r0_document(result: ReproductionNumber) -> Document:
    system = result.model.system
    remedy = " To choose others, use ", Code("infected"), "."
    blocks = (*model_blocks(system), *r0_section(result, remedy), *_sensitivity(result))
    return Document(system.title or "Basic reproduction number", blocks)


def r0_section(result: ReproductionNumber, remedy: tuple[Inline, ...] = ()) -> tuple[Block, ...]:
    """`remedy` tells how to choose the infected, which is nothing to the reader of an appendix."""
    system = result.model.system
    steps = _steps(result.reproduction, system, FormulaWriter.plain(system))
    return (
        *_recognised(result, remedy),
        *steps,
        *flowing(_final_size(result)),
        *unchecked([("every case", result.audit)]),
    )


def _recognised(result: ReproductionNumber, remedy: tuple[Inline, ...]) -> Iterator[Block]:
    if result.is_recognised:
        infected = list(result.reproduction.infections)
        is_one = infected[1:] and len(infections_in(result.model.system)) == 1
        subject = " can only invade together, and are" if is_one else " are" if infected[1:] else " is"
        reason = " taken to be infected, as a gain there is drawn from the uninfected."
        yield Paragraph(*listed(map(Math, infected)), subject, reason, *remedy)


def _sensitivity(result: ReproductionNumber) -> Iterator[Block]:
    system, (case, *others) = result.model.system, result.reproduction.spreading
    named = named_number(system, case)
    if result.settings or (has_table(named) and not others):
        try:
            found = result.elasticities(result.settings)
            blocks = tuple(elasticities_document(found).blocks if others else elasticity_blocks(named, found))
        except InputError as error:  # the model's own values may be unfit
            blocks = (Paragraph(error.cause),)
        yield Section("Elasticities", blocks)
    values = {**system.defaults, **{symbol(str(name)): value for name, value in (result.settings or {}).items()}}
    if controls := [block for control in result.controls for block in flowing(control_blocks(named, control, values))]:
        yield Section("Control", tuple(controls))


def _final_size(result: ReproductionNumber) -> Iterator[Block]:
    if (found := result.outbreak) is None:
        return
    system = result.model.system
    named = named_number(system, result.reproduction.spreading[0])
    (unit,) = fresh(system, "rho", "c", "w")
    first, last = (Notation(f"#({text})", f"#({latex})", (found.susceptible,)) for text, latex in _ENDS)
    relation = Notation(
        "log(#(0)/#(oo)) = #*(#(0) - #(oo)) + #",
        r"\log\frac{#(0)}{#(\infty)} = #\left(#(0) - #(\infty)\right) + #",
        (
            found.susceptible,
            found.susceptible,
            unit,
            found.susceptible,
            found.susceptible,
            (seed := fresh(system, "s", "y", "z")[0]),
        ),
    )
    yield Paragraph(
        "The susceptibles are not replaced, so an outbreak ends. The quantity ",
        Math(sp.log(found.susceptible) - unit * found.susceptible - seed),
        " never changes, where",
    )
    rate, infected = (
        named.names.shorten(part) for part in (found.rate, sp.Add(*(w * x for x, w in found.weights.items())))
    )
    number = named.case.value
    if (
        number is not None
        and is_zero(number - found.rate * found.susceptible, assumed_facts(system).ranges)
        and cost(rate) > 4
    ):
        rate = named.symbol / star(found.susceptible, system.variables)
    yield Display(Math(unit, "=", rate), Math(seed, "=", infected))
    yield Paragraph("So the final size ", Math(last), " is the one root below ", Math(first), " of")
    yield Display(Math(relation))
    yield Paragraph("with ", Math(seed), " at its initial value, if that is positive.")


def _steps(found: Reproduction, system: System, writer: FormulaWriter) -> tuple[Block, ...]:
    opening = "These terms are counted as new infections, and all others as transitions:"
    if found.is_stated:
        opening = "These terms are stated to be new infections, and all others are transitions:"
    blocks: list[Block] = [
        Paragraph(opening),
        Display(*(Math(term, "in the equation for", x) for x, term in found.infections.items() if term != 0)),
    ]
    if len(found.cases) > 1:
        lead = f"There are {len(found.cases)} states free of infection that can be stable, each with its own "
        blocks.append(
            Paragraph(
                lead,
                Math(named_number(system, found.cases[0]).symbol),
                ". If several count at once, the initial state decides.",
            )
        )
    for case in found.cases:
        blocks += flowing([*_place(case, writer), *_generation(found, named_number(system, case), writer)])
    for state in found.singular:
        sentence = ", can be stable too, but the rates of infection have no slope there."
        blocks.append(Paragraph("The state ", _coordinates(state, writer), sentence))
    if found.missing:
        blocks.append(Paragraph(f"There may be other cases: {'; '.join(found.missing)}."))
    return tuple(blocks)


def _coordinates(state: InfectionFreeState, writer: FormulaWriter) -> Math:
    return joined(writer.math(x, "=", value) for x, value in state.point.items() if value != x)


def _place(case: NextGeneration, writer: FormulaWriter) -> Iterator[Block]:
    state = case.state
    if state.emptied:
        yield Paragraph("Before any infection, ", *listed(Math(x, "=", sp.S.Zero) for x in state.emptied), ".")
    for total in state.totals:
        yield Paragraph(
            "Since ",
            Math(total.size),
            " divides the incidence and appears nowhere else, it is taken to be the total at the start, ",
            Math(sp.Add(*total.members), "=", total.size),
            ".",
        )
    if state.where:
        yield Paragraph("With no infection, ", _coordinates(state, writer), " and")
        yield Display(*(writer.math(side, "=", sp.S.Zero) for side in state.where))
    else:
        yield Paragraph("With no infection, ", _coordinates(state, writer), ".")
    if state.ignored:
        verb = " have" if state.ignored[1:] else " has"
        yield Paragraph(*listed(map(Math, state.ignored)), f"{verb} no effect on the infection.")
    if case.valid is not sp.true:
        reason = "feasible, and stable without new infections" if state.is_settled else "feasible"
        yield Paragraph(f"This state counts only where it is {reason}, that is when")
        yield Display(writer.math(case.valid))


def _generation(found: Reproduction, named: NamedNumber, writer: FormulaWriter) -> Iterator[Block]:
    case = named.case
    if case.value == 0:
        yield Paragraph("No chain of infection can go on there, so ", Math(named.symbol, "=", sp.S.Zero), ".")
        return
    new, transitions, matrix = case.in_roots
    yield from named.definitions()
    yield Paragraph("There the infected ", *listed(map(Math, found.infections)))
    rates = "arise at the rates ", Math(named.new), " and leave or move at the rates ", Math(named.transitions)
    if case.new.rows > _MAX_SHOWN_ROWS:
        yield Paragraph(*rates, ", which are the slopes of the new infections and of the transitions.")
    else:
        yield Paragraph(*rates, ":")
        yield Display(Math(named.new, "=", named.short(new)), Math(named.transitions, "=", named.short(transitions)))
    if case.value is None or (sum(map(any, new.tolist())) > 1 and sum(map(cost, matrix)) <= _MAX_MATRIX_COST):
        yield Paragraph("The next-generation matrix is")
        yield Display(Math(named.generations, "=", named.short(matrix)))
    if case.value is None:
        (root,) = fresh(writer.system, "z", "lambda", "w")
        factors = (_polynomial(strain, root) for strain in case.strains)
        yield Paragraph("Its spectral radius ", Math(named.symbol), " is the largest real root of")
        yield Display(Math(named.short(sp.Mul(*factors)), "=", sp.S.Zero))
    else:
        yield from named.blocks()
    yield from _initial_values(case, writer)
    yield from _threshold(named, writer)


def _polynomial(strain: Strain, root: sp.Symbol) -> sp.Expr:
    if strain.value is not None:
        return root - strain.value
    return sp.Mul(*(sp.Add(*(c * root**k for k, c in enumerate(reversed((1, *monic))))) for monic in strain.factors))


def _initial_values(case: NextGeneration, writer: FormulaWriter) -> Iterator[Block]:
    left = [x for x in case.state.free if case.matrix.has(x)]
    if not left:
        return
    verb = " take their values" if left[1:] else " takes its value"
    yield Paragraph("Here ", *listed(map(writer.math, left)), f"{verb} before any infection.")
    if [x for x, value in case.state.point.items() if value != 0] == left[:1]:
        yield Paragraph("If it is the whole population, measured in fractions, that is 1.")


def _threshold(named: NamedNumber, writer: FormulaWriter) -> Iterator[Block]:
    case, one = named.case, sp.S.One
    if case.is_threshold:
        where = "A" if case.valid is sp.true else "Where this state counts, a"
        above, below = Math(named.symbol, ">", one), Math(named.symbol, "<", one)
        yield Paragraph(f"{where} rare infection grows if ", above, " and dies out if ", below, ".")
    if size := threshold_size(case, named.system):
        edge = (
            named.short(size[0]) / named.symbol
            if cost(named.short(size[1])) > _MAX_INLINE_COST
            else named.short(size[1])
        )
        if not edge.has(named.symbol):
            yield Paragraph("So an outbreak needs ", Math(named.short(size[0]), ">", edge), ".")
        elif len(case.strains[0].legs) == 1:
            yield Paragraph(
                "It is proportional to ", Math(named.short(size[0])), ", whose threshold is ", Math(edge), "."
            )
    if not case.state.is_settled:
        yield Paragraph(
            "Linearisation does not show that this state is stable without infection, so ",
            Math(named.symbol),
            " is not proved to be a threshold.",
        )
    if case.proviso is not sp.true:
        yield Paragraph("The formula and the threshold theorem need rates that are not negative, that is")
        yield Display(writer.math(case.proviso))
        yield Paragraph("That was not proved. If it holds, state it with ", Code("assume"), ".")
