"""Green's model of a forager in patches: when to leave one, and the functional response that follows."""

from symstab.foraging.envelopes import Envelope, envelope
from symstab.foraging.responses import Response
from symstab.foraging.rules import Rule, best_linear_rule, given_rule, giving_up_rule, linear_rule, optimal_rule

__all__ = [
    "Envelope",
    "Response",
    "Rule",
    "best_linear_rule",
    "envelope",
    "given_rule",
    "giving_up_rule",
    "linear_rule",
    "optimal_rule",
]
