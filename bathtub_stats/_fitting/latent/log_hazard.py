"""A log hazard that is linear in its coefficients, and its likelihood with derivatives."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import sparse

from bathtub_stats._common.numerics import Array
from bathtub_stats._fitting.sample import log_chance

from .members import MemberCells
from .normal import Level, with_departures

_MOST_AVERAGED = 64  # sets of coefficients, for a mean rate


class LogHazard:
    """A member's log rates are `offset + basis @ curve + covariates @ effects`.

    The coefficients are the curve's, of which the first is its level, and then the effects. Below
    the top, a level either departs in the whole curve (a group), or in that first one (a unit).

    Attributes
    ----------
    basis : ndarray
        [cell, coefficient of the curve].
    covariates : ndarray
        [member, effect].
    """

    def __init__(
        self,
        cells: MemberCells,
        basis: Array,
        offset: Array,
        levels: Sequence[Level],
        covariates: Array,
    ) -> None:
        self.cells = cells
        self.basis = basis
        self.offset = offset
        self.levels = levels
        self.covariates = covariates
        self.size = sum(level.parents.size * level.sizes.size for level in levels)
        self.has_units = levels[-1].sizes.size == 1
        self.group_of = levels[-1].parents if self.has_units else np.arange(len(covariates))
        self._failures = self._against_groups(sparse.coo_array(cells.failures), self.group_of)
        self._exposure = self._against_groups(sparse.coo_array(cells.exposure), self.group_of)
        self._spans = self._against_groups(cells.spans, self.group_of[cells.owners])
        self._counts = cells.failures.sum(axis=1, keepdims=True)
        entries = cells.units, (cells.owners, np.arange(cells.owners.size))
        self._units = sparse.csr_array(entries, shape=(len(covariates), cells.owners.size))

    def _against_groups(self, by_cell: sparse.coo_array, groups: Array) -> sparse.csr_array:
        """With a column for each cell of each group, so that no unit needs rates of its own."""
        rows, cells = by_cell.coords
        count = len(self.basis)
        entries = by_cell.data, (rows, groups[rows] * count + cells)
        return sparse.csr_array(entries, shape=(groups.size, (self.group_of[-1] + 1) * count))

    def curves(self, coefficients: Sequence[Array]) -> Array:
        """[chain, group, coefficient of the curve]."""
        common, *groups = coefficients[:-1] if self.has_units else coefficients
        return reduce(with_departures, groups, common[..., : self.basis.shape[1]])

    def own_levels(self, coefficients: Sequence[Array]) -> Array:
        """[chain, member]: what each adds to its group's log rates."""
        effects = coefficients[0][:, 0, self.basis.shape[1] :] @ self.covariates.T
        return effects + coefficients[-1][..., 0] if self.has_units else effects

    def log_rates(self, coefficients: Sequence[Array]) -> Array:
        """[chain, group, cell]."""
        curves = self.curves(coefficients)
        flat = curves.reshape(-1, curves.shape[-1]) @ self.basis.T + self.offset
        return flat.reshape(*curves.shape[:2], -1)

    def logliks(self, coefficients: Sequence[Array]) -> Array:
        return self.logliks_at(self.log_rates(coefficients), self.own_levels(coefficients))

    def logliks_at(self, log_rates: Array, own_levels: Array) -> Array:
        """[chain, member]."""
        logs = np.ascontiguousarray(log_rates.reshape(len(log_rates), -1).T)
        rates = np.exp(logs)
        factors = np.exp(own_levels.T)
        logliks = self._failures @ logs + self._counts * own_levels.T
        logliks -= factors * (self._exposure @ rates)
        if self.cells.units.size:
            gains = np.maximum(factors[self.cells.owners] * (self._spans @ rates), 1e-300)
            logliks += self._units @ log_chance(gains, self.cells.are_counts)
        return np.fmax(logliks.T, -np.inf)

    def mean_rates(self, coefficients: Sequence[Array]) -> Array:
        """[member, cell]."""
        step = -(-len(coefficients[0]) // _MOST_AVERAGED)
        some = [own[::step] for own in coefficients]
        pairs = zip(np.exp(self.log_rates(some)), np.exp(self.own_levels(some)))
        return sum(rates[self.group_of] * factors[:, None] for rates, factors in pairs) / len(
            some[0]
        )

    def quadratic(self, coefficients: Sequence[Array]) -> Array:
        """As `normals_of` takes it, for one chain: with the mean slope and curvature of these."""
        slopes = self.cells.slopes(self.mean_rates(coefficients))
        information = self.basis.T * slopes.weights[:, None] @ self.basis
        self._add_intervals(information, slopes.bends @ self.basis)
        centres = self.curves(coefficients).mean(axis=0, dtype=float)[self.group_of]
        centres[:, 0] += self.own_levels(coefficients).mean(axis=0)
        pulls = slopes.score @ self.basis + np.einsum("mkl,ml->mk", information, centres)
        # An effect acts as the level does, times its covariate.
        size = self.basis.shape[1]
        like = np.append(np.arange(size), np.zeros(self.covariates.shape[1], int))
        factors = np.column_stack([np.ones((len(pulls), size)), self.covariates])
        quadratic = np.zeros((len(pulls), like.size + 1, like.size + 1))
        quadratic[:, :-1, :-1] = (
            information[:, like[:, None], like] * factors[:, None] * factors[..., None]
        )
        quadratic[:, -1, :-1] = quadratic[:, :-1, -1] = pulls[:, like] * factors
        return quadratic[None]

    def _add_intervals(self, information: Array, bends: Array) -> None:
        """Away from its top their likelihood is not concave, and is then made so."""
        owners, firsts = np.unique(self.cells.owners, return_index=True)
        weighted = np.split(bends * self.cells.units[:, None], firsts[1:])
        for owner, left, right in zip(owners, weighted, np.split(bends, firsts[1:])):
            information[owner] += left.T @ right
        values, axes = np.linalg.eigh(information[owners])
        information[owners] = axes * np.maximum(values, 0)[:, None] @ axes.swapaxes(1, 2)
