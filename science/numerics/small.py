"""Medians and linear systems of small arrays, for compiled loops. NumPy's own spend their time on the call."""

import numpy as np

from .compiled import compiled


@compiled()
def median(values: np.ndarray) -> float:
    """Of at least one value, and no NaN. They are left in another order."""
    low, high, middle = 0, len(values) - 1, len(values) // 2
    while low < high:
        pivot, left, right = values[middle], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < middle else low, right if middle < left else high
    below = values[middle if len(values) % 2 else 0]
    for i in range(middle):
        below = max(below, values[i])
    return (below + values[middle]) / 2


@compiled()
def running_median(values: np.ndarray, half: int) -> np.ndarray:
    """Over `half` values on either side of each, as far as there are any."""
    out, ordered, count = np.empty(len(values)), np.empty(2 * half + 2), 0
    for new in range(len(values) + half):
        if new < len(values):
            at, count = count, count + 1
            while at and ordered[at - 1] > values[new]:
                ordered[at], at = ordered[at - 1], at - 1
            ordered[at] = values[new]
        if new > 2 * half:
            count -= 1
            for at in range(count):
                ordered[at] = ordered[at] if ordered[at] < values[new - 2 * half - 1] else ordered[at + 1]
        if new >= half:
            out[new - half] = (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    return out


@compiled(error_model="numpy")
def solve(matrix: np.ndarray, sides: np.ndarray) -> None:
    """In place, for a positive definite matrix: each column of `sides` becomes its solution."""
    for pivot in range(len(matrix)):
        for row in range(len(matrix)):
            if row != pivot:
                factor = matrix[row, pivot] / matrix[pivot, pivot]
                for column in range(pivot, len(matrix)):
                    matrix[row, column] -= factor * matrix[pivot, column]
                for column in range(sides.shape[1]):
                    sides[row, column] -= factor * sides[pivot, column]
    for row in range(len(matrix)):
        for column in range(sides.shape[1]):
            sides[row, column] /= matrix[row, row]
