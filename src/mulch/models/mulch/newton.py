"""The compiled parts of the solver: derivatives, and Newton steps under lower bounds."""

import numpy as np

from mulch._compute import THREADED_FROM, Array, helper, kernel, thread_map, vector_helper

_ROWS_PER_TASK = 1 << 13
_ROWS_PER_TILE = 128  # a transposed tile stays in the L1 cache


def log_terms(features: Array, low: Array, high: Array, weights: Array) -> tuple[Array, ...]:
    """For each problem p: Σ log(x_e · weights[p]) over rows low[p]:high[p], its gradient, and
    its negative Hessian."""
    n_tasks = np.maximum(1, -((low - high) // _ROWS_PER_TASK))
    first_task = np.cumsum(n_tasks) - n_tasks
    problem = np.repeat(np.arange(len(low)), n_tasks)
    starts = low[problem] + (np.arange(len(problem)) - first_task[problem]) * _ROWS_PER_TASK
    tasks = np.column_stack((problem, starts, np.minimum(starts + _ROWS_PER_TASK, high[problem])))
    size = features.shape[1]
    sums = np.zeros(len(tasks)), np.zeros((len(tasks), size)), np.zeros((len(tasks), size, size))
    lanes = 12 if (high - low).sum() >= THREADED_FROM else 1
    thread_map(lambda lane: _accumulate(features, weights, tasks, *sums, lane, lanes), range(lanes))
    return tuple(np.add.reduceat(part, first_task) for part in sums)


@kernel
def _accumulate(
    features: Array,
    weights: Array,
    tasks: Array,
    values: Array,
    gradients: Array,
    hessians: Array,
    lane: int,
    lanes: int,
) -> None:
    size = features.shape[1]
    tile, ones = np.empty((size, _ROWS_PER_TILE)), np.ones((1, _ROWS_PER_TILE))
    for task in range(lane, len(tasks), lanes):
        problem, low, high = tasks[task, 0], tasks[task, 1], tasks[task, 2]
        value = 0.0  # a local: neighbours in `values` share a cache line with other threads
        for first in range(low, high, _ROWS_PER_TILE):
            count = min(_ROWS_PER_TILE, high - first)
            for row in range(count):
                intensity = _dot(features, first + row, weights, problem, size)
                value += np.log(intensity)
                inverse = 1.0 / intensity
                for column in range(size):
                    tile[column, row] = features[first + row, column] * inverse
            for i in range(size):
                gradients[task, i] += _dot(tile, i, ones, 0, count)
                for j in range(i + 1):
                    hessians[task, i, j] += _dot(tile, i, tile, j, count)
        values[task] = value
        for i in range(size):
            for j in range(i):
                hessians[task, j, i] = hessians[task, i, j]


@vector_helper
def _dot(left: Array, i: int, right: Array, j: int, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += left[i, k] * right[j, k]
    return total


@kernel
def bounded_steps(gradient: Array, hessian: Array, fallback: Array, least: Array) -> Array:
    """For each problem, the step d ≥ least that maximises g·d − d·H d / 2.

    H is `hessian` if that is positive definite on the free variables, and else `fallback`, which
    is never indefinite.
    """
    steps = np.zeros_like(gradient)
    for p in range(len(gradient)):
        for attempt in range(2):
            if _active_set(gradient[p], fallback[p] if attempt else hessian[p], least[p], steps[p]):
                break
    return steps


@helper
def _active_set(gradient: Array, hessian: Array, least: Array, step: Array) -> bool:
    size = len(gradient)
    held, curved = np.empty(size, np.bool_), np.empty(size, np.bool_)
    for i in range(size):
        curved[i] = hessian[i, i] > 1e-200
        held[i] = not curved[i] or (least[i] >= 0 and gradient[i] <= 0)
        step[i] = least[i] if not curved[i] and gradient[i] < 0 else 0.0
    free, move, factor = np.empty(size, np.int64), np.empty(size), np.empty((size, size))
    for _ in range(6 * size):
        n_free = 0
        for i in range(size):
            if not held[i]:
                free[n_free], move[n_free] = i, _slope(gradient, hessian, step, i)
                n_free += 1
        if not _solve(hessian, free, n_free, factor, move):
            return False

        length, blocking = 1.0, -1
        for k in range(n_free):
            if step[free[k]] + length * move[k] < least[free[k]]:
                length, blocking = (least[free[k]] - step[free[k]]) / move[k], free[k]
        for k in range(n_free):
            step[free[k]] += length * move[k]
        if blocking >= 0:
            step[blocking], held[blocking] = least[blocking], True
            continue

        released, most = -1, 1e-7
        for i in range(size):
            if held[i] and curved[i]:
                pull = _slope(gradient, hessian, step, i) / np.sqrt(hessian[i, i])
                if pull > most:
                    released, most = i, pull
        if released < 0:
            break
        held[released] = False
    return True


@helper
def _slope(gradient: Array, hessian: Array, step: Array, i: int) -> float:
    slope = gradient[i]
    for j in range(len(step)):
        slope -= hessian[i, j] * step[j]
    return slope


@helper
def _solve(hessian: Array, free: Array, count: int, factor: Array, vector: Array) -> bool:
    """Cholesky on the free variables, in place in `vector`; False if not positive definite.

    A ridge relative to the diagonal handles block pairs with fewer events than parameters.
    """
    for i in range(count):
        for j in range(i):
            rest = hessian[free[i], free[j]] - _dot(factor, i, factor, j, j)
            factor[i, j] = rest / factor[j, j]
        rest = hessian[free[i], free[i]] * (1 + 1e-9) - _dot(factor, i, factor, i, i)
        if not rest > 0:
            return False
        factor[i, i] = np.sqrt(rest)
        for j in range(i):
            vector[i] -= factor[i, j] * vector[j]
        vector[i] /= factor[i, i]
    for i in range(count - 1, -1, -1):
        for j in range(i + 1, count):
            vector[i] -= factor[j, i] * vector[j]
        vector[i] /= factor[i, i]
    return True
