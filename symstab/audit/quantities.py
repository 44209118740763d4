"""The quantities that a derivation or a claim names, from a state's numerical Jacobian."""

from __future__ import annotations

from symstab.audit.linear import eigenvalues
from symstab.audit.precision import NoValue, Number, close, mp, power_of_ten
from symstab.audit.states import State


def quantity(state: State, name: str, *indices: int) -> Number:
    """Matrix indices count from 1."""
    jacobian, place = state.jacobian, list(state.point.values())
    if name == "charpoly":
        return _unless_lost(state.charpoly[indices[0]], state, indices[0])
    if name in ("jacobian", "relative_jacobian"):
        i, j = (index - 1 for index in indices)
        return jacobian[i][j] if name == "jacobian" else _ratio(jacobian[i][j] * place[j], place[i])
    if name == "trace":
        return mp.fsum(row[i] for i, row in enumerate(jacobian))
    if name == "det":
        return _unless_lost((-1) ** len(place) * state.charpoly[-1], state, len(place))
    if name == "discriminant":
        return _unless_lost(state.charpoly[1] ** 2 - 4 * state.charpoly[2], state, 2)
    if name == "isocline_slope":
        return _ratio(state.time.at_rest - jacobian[0][0], jacobian[0][1])
    if name in ("dominant", "return_time"):
        growth = max(map(state.time.growth, eigenvalues(state.confined)))
        return growth + state.time.at_rest if name == "dominant" else _ratio(-1, growth)
    raise NoValue


def _unless_lost(value: Number, state: State, degree: int) -> Number:
    """A polynomial in huge entries may be nothing but their rounding error."""
    noise = state.largest_slope**degree * power_of_ten(-mp.dps // 2)
    if not close(value + noise, value):
        raise NoValue
    return value


def _ratio(top: Number, bottom: Number) -> Number:
    if close(bottom):
        raise NoValue
    return top / bottom
