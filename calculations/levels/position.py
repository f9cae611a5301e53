"""Shares while they are being changed, whether held or waiting. Their factors are kept in step with them."""

import numpy as np

from calculations.arrays import Floats, positions
from calculations.factors import Factors
from calculations.frozen import replace
from calculations.levels.state import State
from calculations.market.securities import Securities


class Position:
    """Across all securities. It begins empty."""

    def __init__(self, securities: Securities, variants: int) -> None:
        self._securities = securities
        self.held = np.zeros(len(securities), dtype=bool)
        self.shares = np.zeros((variants, len(securities)))
        self.factors: dict[str, Factors] = {}
        self.children: dict[str, int] = {}  # each with its closes so far, where the rulebook counts them
        self.frozen: dict[str, float] = {}

    @classmethod
    def of(cls, state: State, securities: Securities) -> "Position":
        position = cls(securities, len(state.shares))
        columns = securities.columns(state.securities)
        position.held[columns] = True
        position.shares[:, columns] = state.shares
        position.factors = dict(state.factors)
        position.children = {child: state.child_closes.get(child, 0) for child in sorted(state.uncomposed)}
        position.frozen = dict(state.frozen)
        return position

    def into(self, state: State, divisors: Floats | None = None) -> State:
        """The state, holding this instead."""
        return replace(
            state,
            securities=self._securities.names(positions(self.held)),
            shares=self.shares.compress(self.held, axis=1),
            divisors=state.divisors if divisors is None else divisors,
            uncomposed=frozenset(self.children),
            child_closes={child: closes for child, closes in self.children.items() if closes},
            frozen=self.frozen,
            factors=self.factors,
        )

    def move(self, column: int, shares: Floats) -> None:
        """As an action does, which changes the share count in the same proportion."""
        before, after = float(self.shares[0, column]), float(shares[0])
        if self.factors and before != after and (own := self.factors.get(code := self._code(column))):
            count = own.shares_outstanding * (after / before) if before else own.counting(after).shares_outstanding
            self.factors[code] = own._replace(shares_outstanding=count)
        self.shares[:, column] = shares

    def hold(self, column: int, shares: Floats, factors: Factors | None = None) -> None:
        self.held[column] = True
        self.shares[:, column] = shares
        if factors:
            self.factors[self._code(column)] = factors

    def gain_child(self, column: int, shares: Floats, parent: str) -> None:
        """One that is held already only grows."""
        if self.held[column]:
            self.move(column, self.shares[:, column] + shares)
            return
        parents = self.factors.get(parent)
        self.hold(column, shares, parents and parents.counting(float(shares[0])))
        self.children[self._code(column)] = 0

    def drop(self, column: int) -> None:
        self.held[column] = False
        self.shares[:, column] = 0
        code = self._code(column)
        for about in (self.factors, self.children, self.frozen):
            about.pop(code, None)

    def _code(self, column: int) -> str:
        return str(self._securities.ids[column])
