"""Which variables are infected, where the model does not say.

A set of variables can only invade together if none of them arises while all are absent, and no smaller set is like
that: it is a minimal siphon. It is taken for an infection if what it gains is exactly what an outsider loses.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import product

import sympy as sp

from symstab.algebra.ring import leaves
from symstab.analysis.ecology.next_generation.flows import Compartments, is_loss, multiplied_out
from symstab.budget import TooLarge, checkpoint
from symstab.model.system import System

_Set = frozenset[sp.Symbol]

_MAX_SETS = 2000


def infected_in(system: System) -> tuple[sp.Symbol, ...]:
    """Those that the model names, or else those that are recognised."""
    return tuple(x for x in system.variables if x in system.infected) or recognised_infected(system)


def recognised_infected(system: System) -> tuple[sp.Symbol, ...]:
    return tuple(x for x in system.variables if any(x in each for each in infections_in(system)))


@lru_cache(maxsize=64)
def infections_in(system: System) -> tuple[_Set, ...]:
    try:
        return tuple(each for each in _minimal_siphons(Compartments(system, ())) if _is_infection(system, each))
    except TooLarge:
        return ()


def has_stages(system: System) -> bool:
    """Whether some infection passes through several variables, and is not just one consumer in several patches."""
    return any(len(each) > 1 and not _are_consumers(system, each) for each in infections_in(system))


def is_epidemic(system: System) -> bool:
    return bool(system.infected) or not all(_are_consumers(system, each) for each in infections_in(system))


def _are_consumers(system: System, members: _Set) -> bool:
    """Each grows only on what it takes itself, none passes to an outside class, and none is of its donor's kind."""
    model = Compartments(system, [x for x in system.variables if x in members])
    for x in model.infected:
        intake = [term for term in model.products[x] if not is_loss(term) and term.has(*model.uninfected)]
        if not any(term.has(x) for term in intake):
            return False
        for s, term in product(model.uninfected, intake):
            if -term in model.products[s] and (not model.needs(term, x) or _are_of_one_kind(model, s, x, term)):
                return False
    gains = (term for s in model.uninfected for term in model.products[s] if not is_loss(term))
    return not any(-term in model.products[x] for term in gains for x in model.infected)


def _are_of_one_kind(model: Compartments, s: sp.Symbol, x: sp.Symbol, contact: sp.Expr) -> bool:
    """Whether they breed or crowd alike, are added up in the contact, or die alike and meet in proportion to `s`."""

    def untransferred(y: sp.Symbol) -> list[sp.Expr]:
        elsewhere = {term for other, terms in model.products.items() if other != y for term in terms}
        return [term for term in model.products[y] if -term not in elsewhere]

    own = untransferred(s)
    if any(term.has(x) and term.xreplace({x: s}) in own for term in own):
        return True
    if any({s, x} <= set(total.args) for total in contact.atoms(sp.Add)):
        return True
    deaths = (term for term in untransferred(x) if is_loss(term) and not (term / x).has(*model.variables))
    is_fed = any(not is_loss(term) and not term.has(*model.variables) for term in own)
    return is_fed and not (contact / s).has(s) and any(term.xreplace({x: s}) in own for term in deaths)


def rates_of_contact(system: System) -> set[sp.Symbol]:
    """In a model of an infection with stages, the parameters that stand only where two variables meet."""
    if not (system.infected or any(len(each) > 1 for each in infections_in(system))):
        return set()
    terms = (term for side in system.rhs for term in multiplied_out(side, system.variables))
    alone = (term for term in terms if len(term.free_symbols.intersection(system.variables)) < 2)
    return set(system.parameters).difference(*(term.free_symbols for term in alone))


def _minimal_siphons(model: Compartments) -> list[_Set]:
    optional = [x for x in model.variables if model.system.range_of(x) == "nonnegative"]
    waiting, found = [frozenset({x}) for x in optional], list[_Set]()
    seen = set(waiting)
    for members in waiting:  # the smaller sets come first, and the list grows
        checkpoint()
        if any(smaller <= members for smaller in found):
            continue
        rests = (model.without(model.sides[x], members) for x in optional if x in members)
        if (rest := next((rest for rest in rests if rest != 0), None)) is None:
            found.append(members)
            continue
        larger = [members | {x} for x in optional if x in set(_feeders(model, rest)) and members | {x} not in seen]
        waiting += larger
        seen.update(larger)
        if len(seen) > _MAX_SETS:
            raise TooLarge("there are too many sets of variables")
    return found


def _feeders(model: Compartments, rest: sp.Expr) -> Iterator[sp.Symbol]:
    """Variables of which one must be absent too, if this rate is to vanish."""
    if rest is not sp.nan:
        term = multiplied_out(rest, model.variables)[0]
        kernels = [leaf for leaf in leaves(rest) if leaf.args]
        yield from (x for x in model.variables if model.needs(term, x) or any(kernel.has(x) for kernel in kernels))


def _is_infection(system: System, members: _Set) -> bool:
    model = Compartments(system, [x for x in system.variables if x in members])
    gains = [(x, term) for x in model.infected for term in model.products[x] if term.has(*members)]
    for _, term in gains:
        donors = (s for s in model.uninfected if -term in model.products[s] and model.needs(term, s))
        if (not is_loss(term) or model.conventions.holds_survivors) and any(donors):
            return True
    # Hosts and vectors in fractions, as b*Y*(1 - I): each is infected by the other, out of those who are left.
    crossed = {
        x
        for x in model.infected
        for term in sp.Add.make_args(model.sides[x])
        if not is_loss(term) and model.has_remainder(term) and model.sources(term) - {x}
    }
    return len(crossed) > 1
