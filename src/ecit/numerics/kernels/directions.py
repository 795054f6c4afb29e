"""The search direction of L-BFGS-B, within box constraints.

There are few parameters, so the quasi-Newton matrix is stored in full. The code uses plain loops, because NumPy's
functions take Numba many times as long to compile. It is tested through `tuning.tune`, against SciPy's ``minimize``.
"""

import math

from ecit._types import Array
from ecit.numerics.compiled.options import helper, lean

BOUND = math.log(1e5)
"""The logarithm of each parameter is bounded by this value, as in scikit-learn."""
SPARE_ROWS = 4
"""`choose` needs this many work vectors in addition to its matrix."""
_LONGEST_STEP = 1e10


@helper
def _dot(a: Array, b: Array) -> float:
    result = 0.0
    for i in range(a.size):
        result += a[i] * b[i]
    return result


@lean
def moved(x: Array, step: float, direction: Array, out: Array) -> None:
    """Compute out = x + step * direction, clipped to the box."""
    for i in range(x.size):
        out[i] = min(max(x[i] + step * direction[i], -BOUND), BOUND)


@lean
def projected_gradient_norm(x: Array, gradient: Array) -> float:
    """Return the largest absolute component of the gradient after it is projected onto the box."""
    largest = 0.0
    for i in range(x.size):
        largest = max(largest, abs(min(max(x[i] - gradient[i], -BOUND), BOUND) - x[i]))
    return largest


@helper
def _longest_step(x: Array, direction: Array) -> tuple[float, int]:
    """Return the longest step that stays in the box, and the coordinate that limits it (-1 if none does)."""
    longest, which = _LONGEST_STEP, -1
    for i in range(x.size):
        if direction[i] != 0:
            step = max((math.copysign(BOUND, direction[i]) - x[i]) / direction[i], 0.0)
            if step < longest:
                longest, which = step, i
    return longest, which


@helper
def _fill_hessian(steps: Array, changes: Array, image: Array, matrix: Array) -> None:
    """Fill ``matrix`` with the BFGS estimate of the Hessian, from past steps and changes of gradient."""
    start = _dot(changes[-1], changes[-1]) / _dot(steps[-1], changes[-1]) if len(steps) else 1.0
    for i in range(image.size):
        for j in range(image.size):
            matrix[i, j] = start if i == j else 0.0
    for k in range(len(steps)):
        for i in range(image.size):
            image[i] = _dot(matrix[i], steps[k])
        gain, loss = _dot(steps[k], changes[k]), _dot(steps[k], image)
        for i in range(image.size):
            for j in range(image.size):
                matrix[i, j] += changes[k, i] * changes[k, j] / gain - image[i] * image[j] / loss


@helper
def _solve_free(matrix: Array, free: Array, right: Array) -> bool:
    """Solve in place for the free coordinates, and zero the others. Return False if the matrix is not definite."""
    for i in range(right.size):
        if not free[i]:
            right[i] = 0.0
        elif not matrix[i, i] > 0:
            return False
        else:
            for row in range(right.size):
                if row != i and free[row]:
                    multiple = matrix[row, i] / matrix[i, i]
                    right[row] -= multiple * right[i]
                    for j in range(right.size):
                        matrix[row, j] -= multiple * matrix[i, j]
    for i in range(right.size):
        right[i] = right[i] / matrix[i, i] if free[i] else 0.0
    return True


@lean
def choose(x: Array, gradient: Array, steps: Array, changes: Array, space: Array, out: Array) -> float:
    """Fill ``out`` with the search direction, and return the longest step along it.

    The direction leads to the minimum of the quadratic model, first along the projected gradient (the Cauchy point) and
    then over the free coordinates. ``steps`` and ``changes`` have the shape (pairs, parameters), and ``space``
    (SPARE_ROWS + parameters, parameters).
    """
    point, downhill, free, descent, matrix = space[0], space[1], space[2], space[3], space[SPARE_ROWS:]
    _fill_hessian(steps, changes, out, matrix)
    for i in range(x.size):
        point[i], downhill[i] = x[i], -gradient[i]
        free[i] = abs(x[i]) < BOUND or gradient[i] * x[i] > 0
    arrived = False
    while True:
        curvature = 0.0
        for i in range(x.size):
            out[i] = point[i] - x[i]
        for i in range(x.size):
            descent[i] = -gradient[i] - _dot(matrix[i], out)
            curvature += downhill[i] * _dot(matrix[i], downhill)
        longest, which = _longest_step(point, downhill)
        if arrived or which < 0:
            break
        best = max(_dot(descent, downhill) / curvature, 0.0)
        moved(point, min(best, longest), downhill, point)
        arrived = best < longest
        if not arrived:
            point[which], downhill[which], free[which] = math.copysign(BOUND, downhill[which]), 0.0, 0.0
    if len(steps) and _solve_free(matrix, free, descent):
        # Project the full step onto the box. If that does not go downhill, shorten the step instead.
        for step in 1.0, min(1.0, _longest_step(point, descent)[0]):
            moved(point, step, descent, out)
            for i in range(x.size):
                out[i] -= x[i]
            if _dot(out, gradient) <= 0:
                break
    return _longest_step(x, out)[0]
