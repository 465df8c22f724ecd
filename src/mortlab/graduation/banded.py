"""A positive definite band matrix, and what a smoother needs of its inverse, in linear time."""

from functools import cached_property

import numpy as np
import scipy  # its submodules load on first use
from numpy.lib.stride_tricks import as_strided

from mortlab._types import FloatArray


class BandedCholesky:
    """The factor L of a matrix H = L L' = diag(`weights`) + P, where `band[k, j]` is P[j + k, j].

    No entry may lie more than `size` rows below the diagonal. Cut into squares of that size, L then has one
    on the diagonal and one below it in each column. The inverse and the draws work backwards through these.
    """

    def __init__(self, band: FloatArray, size: int, weights: FloatArray | float = 0.0) -> None:
        matrix = band.copy(order="F")
        matrix[0] += weights
        self.factor, failed = scipy.linalg.lapack.dpbtrf(matrix, lower=True, overwrite_ab=True)
        if failed:
            raise np.linalg.LinAlgError("The matrix is not positive definite.")
        self.size = size

    def solve(self, right: FloatArray) -> FloatArray:
        return np.asarray(scipy.linalg.lapack.dpbtrs(self.factor, right, lower=True)[0])

    def log_determinant(self) -> float:
        return float(2 * np.log(self.factor[0]).sum())

    @cached_property
    def inverse_squares(self) -> FloatArray:
        """The squares on the diagonal of H⁻¹, by Takahashi's recursion. The last is padded with I."""
        diagonal, below = self._squares()
        squares = np.empty_like(diagonal)
        for i in reversed(range(len(diagonal))):
            inverse = scipy.linalg.lapack.dtrtri(diagonal[i], lower=True)[0]
            squares[i] = inverse.T @ inverse
            if i + 1 < len(diagonal):
                carried = below[i] @ inverse
                squares[i] += carried.T @ squares[i + 1] @ carried
        return squares

    def variances(self) -> FloatArray:
        """The diagonal of H⁻¹."""
        return np.diagonal(self.inverse_squares, axis1=1, axis2=2).ravel()[: self.factor.shape[1]]

    def largest_deviations(self, draws: int, rng: np.random.Generator) -> FloatArray:
        """The largest standardised |x| in each of `draws` normal vectors x with covariance H⁻¹."""
        diagonal, below = self._squares()
        scale = np.zeros(len(diagonal) * self.size)
        scale[: self.factor.shape[1]] = self.variances() ** -0.5
        largest, x = np.zeros(draws), np.zeros((self.size, draws))
        for i in reversed(range(len(diagonal))):
            noise = rng.standard_normal((self.size, draws)) - below[i].T @ x
            x = scipy.linalg.lapack.dtrtri(diagonal[i], lower=True)[0].T @ noise
            largest = np.maximum(largest, np.abs(x.T * scale[i * self.size :][: self.size]).max(axis=1))
        return largest

    def _squares(self) -> tuple[FloatArray, FloatArray]:
        (rows, n), size = self.factor.shape, self.size
        count = -(-n // size)
        # Column j of L from its diagonal down, then zeros. Read one short, each row shifts right by one.
        columns = np.zeros((count * size, 2 * size + 1))
        columns[:n, :rows], columns[n:, 0] = self.factor.T, 1
        step, unit = columns.strides
        panels = as_strided(columns, (count, 2 * size, size), (size * step, unit, step - unit))
        return panels[:, :size], panels[:, size:]
