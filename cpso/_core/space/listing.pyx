"""All the points of a finite space, by a depth-first search in dependency order."""

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport floor
from libc.string cimport memcpy

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport MAX_LANES
from cpso._core.kernels.program cimport VARIABLE, LimitCode, Step, stack_size
from cpso._core.support.buffers cimport address
from cpso._core.support.part cimport Part

cdef enum:
    MAX_DEAD_ENDS = 2_000_000


def list_points(capsule, Py_ssize_t most):
    """As `Region.enumerate`, for the program in a capsule. Its coordinates must be values."""
    cdef const LimitCode* program = <LimitCode*>PyCapsule_GetPointer(capsule, NULL)
    cdef Py_ssize_t j, k
    count = 1
    for k in range(0 if program.depth else program.d):  # the count of a box is known at once
        j = program.steps[k].variable
        count *= int(program.width[j] / step_of(program, j)) + 1
        if count > most or (program.width[j] and not program.steps[k].whole):
            return None
    return Odometer(capsule).run(most)


cdef inline double step_of(const LimitCode* program, Py_ssize_t variable) noexcept nogil:
    return 1 if program.scales == NULL else max(program.scales[variable].step, 1)


cdef class Odometer(Part):
    """A variable runs through its limits if those that they use are set. Otherwise it runs through its whole range,
    and is checked as soon as they are.
    """

    cdef const LimitCode* program
    cdef list checks      # by turn: the turns whose limits can be checked once it is set
    cdef list blind       # by turn: whether its own limits are not known yet
    cdef double* point
    cdef double* last     # by turn: the value to end on,
    cdef double* stride   # and the step toward it
    cdef double* limits
    cdef double* stack

    def __init__(self, capsule):
        cdef const LimitCode* program = <LimitCode*>PyCapsule_GetPointer(capsule, NULL)
        cdef Py_ssize_t i, k, d = program.d
        turns = {program.steps[k].variable: k for k in range(d)}
        self.program, self.checks, self.blind = program, [[] for _ in range(d)], [False] * d
        for k in range(d):
            latest = -1
            for i in range(program.steps[k].low, program.steps[k].end):
                if program.code[i].opcode == VARIABLE:
                    latest = max(latest, turns[program.code[i].operand])
            if latest >= k:
                self.blind[k] = True
                self.checks[latest].append(k)
        self.point, self.last, self.stride = self.reals(None, d), self.reals(None, d), self.reals(None, d)
        self.limits, self.stack = self.reals(None, 2 * d), self.reals(None, stack_size(program) * MAX_LANES)

    cdef (double, double) limits_of(self, Py_ssize_t turn) noexcept:
        cdef LimitCode alone = self.program[0]
        alone.steps, alone.d, alone.scales = alone.steps + turn, 1, NULL
        kernels.limits(&alone, self.point, self.limits, self.stack)
        return self.limits[2 * alone.steps.variable], self.limits[2 * alone.steps.variable + 1]

    cdef bint open(self, Py_ssize_t turn) except -1:
        """Set a variable to its first value. False if it has a continuum of them."""
        cdef const Step* step = self.program.steps + turn
        cdef const double* box = self.program.box + 2 * step.variable
        cdef double low = box[0], high = box[1]
        self.stride[turn] = 1
        if not self.blind[turn]:
            low, high = self.limits_of(turn)
            self.stride[turn] = step_of(self.program, step.variable)
        self.point[step.variable], self.last[turn] = low, high
        return step.whole or not low < high

    cdef bint holds(self, Py_ssize_t turn) except -1:
        """Whether the limits that have just become known are met."""
        cdef double low, high, value, steps
        cdef Py_ssize_t j, k
        for k in self.checks[turn]:
            j = self.program.steps[k].variable
            low, high = self.limits_of(k)
            value = self.point[j]
            steps = (value - low) / step_of(self.program, j)
            if not low <= value <= high or (self.program.steps[k].whole and steps != floor(steps)):
                return False
        return True

    cdef object run(self, Py_ssize_t most):
        cdef Py_ssize_t j, turn = 0, count = 0, dead_ends = 0, d = self.program.d
        cdef bint fresh = True
        points = np.empty((min(most, 64) + 1, d))
        while turn >= 0:
            j = self.program.steps[turn].variable
            if fresh and not self.open(turn):
                return None
            if not fresh:
                if self.point[j] >= self.last[turn]:
                    turn -= 1
                    continue
                self.point[j] += self.stride[turn]
            dead_ends += fresh and not self.point[j] <= self.last[turn]
            fresh = False
            if not self.point[j] <= self.last[turn]:
                turn -= 1
            elif not self.holds(turn):
                dead_ends += 1
            elif turn < d - 1:
                turn, fresh = turn + 1, True
            else:
                if count == len(points):
                    points = np.concatenate([points, points])
                memcpy(<double*>address(points) + count * d, self.point, d * sizeof(double))
                count += 1
            if count > most or dead_ends > MAX_DEAD_ENDS:
                return None
        return points[:count].copy()
