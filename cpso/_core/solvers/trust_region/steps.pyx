"""The step that the models favour, and the merit function that judges it.

A step has two parts, as in the method of Byrd and Omojokun: section 18.5 of Nocedal and Wright, "Numerical
Optimization" (2006). The first lowers the violation, and the second lowers the objective without giving that up.
COBYQA (Ragonneau, "Model-Based Derivative-Free Optimization Methods and Software", 2022) does so with the tangents of
its constraints' models. Here the models are kept whole, so a step follows a curved constraint.
"""

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport ceil, fabs, floor, rint, sqrt

from cpso._core.linalg.dense cimport clear, clip, copy, dot, stretch
from cpso._core.solvers.trust_region.subproblem cimport Term
from cpso._core.space.inequalities cimport push


cdef enum:
    BRANCHES = 4  # integers that are tried both rounded up and down, at two more subproblems each


cdef double NORMAL_SHARE = 0.8  # of the radius, for the first part of a step: (18.44)
cdef double LEAST_PENALTY = 0.5  # so that a constraint which the models take for slack still counts
cdef double CAUTION = 0.25      # the share of a step's gain that may go on keeping clear of the constraints
cdef double NEGLIGIBLE = 1e-9   # a smaller share is within the subproblem's tolerance, and not worth another solution
cdef double LEAST_KEPT = 0.25   # of that gain. A step that keeps less shows that the multipliers misjudged the cost
cdef double CUT_REACH = 4       # radii. A repair further out says little about a curved constraint
cdef double SURPRISE = 0.3      # of a step's length. A longer repair is more than the error of a smooth model
cdef double SHYNESS = 0.1       # of the way to a suspect bound is left, as in an interior-point method
cdef double MOVE_LIMIT = 0.4    # what is left of a positive size after a step, at least: stresses have poles at 0
cdef double MET = 1e-7          # a violation that is only the subproblem's tolerance, with room to spare
cdef double OVER_MULTIPLIERS = 1.5  # of the penalty. Any factor above 1 makes the merit exact
cdef double OVER_PRICE = 2      # and this one leaves half of the violation's fall as a gain
cdef double FLAT = 1e-6         # the size of a model that sees no change, as a share of what its limit is missed by
cdef double CLEARANCE = 4e-9    # of a model's size: a few times the subproblem's tolerance, so a step ends inside
cdef double ROUNDING = 8 * DBL_EPSILON  # and the same for a constraint's own value
cdef double ON_BOUND = 4 * DBL_EPSILON  # of a change: what scaling it to radii and back may have lost
cdef double WHOLE = 1e-6        # a change this near to a whole number of values needs no branch


@cython.final
cdef class Steps(Part):
    def __init__(self, Workspace work not None, Models models not None, Wall wall not None):
        cdef Py_ssize_t d = work.d, m = models.count
        self.work, self.models, self.wall, self.centre = work, models, wall, models.samples.centre
        if work.region.dependent:
            self.limits = Inequalities(work.region)
            self.most_planes = self.limits.count
        self.cuts = self.adopt("cuts", Samples(d, d, d + 1))
        self.cuts.centre, self.cuts.unit = self.centre, models.samples.unit
        self.most_planes += self.cuts.capacity
        self.problem = Subproblem(m + self.most_planes + 1, d)
        self.most_planes += 2 * models.known
        self.normals, self.distances = self.reals(None, self.most_planes * d), self.reals(None, self.most_planes)
        self.low, self.high = self.reals("low", m), self.reals("high", m)
        self.sizes, self.errors = self.reals("sizes", m), self.reals("errors", m)
        self.shy = self.reals("shy", 2 * d)
        self.predicted, self.margins = self.reals(None, m), self.reals(None, m)
        self.step, self.reach, self.spacing = self.reals(None, 2 * d), self.reals(None, d), self.reals(None, d)
        self.range = self.reals(None, 2 * d)

    cdef void prepare(self) noexcept nogil:
        cdef Py_ssize_t k, d = self.work.d
        for k in range(self.work.d):
            self.reach[k] = self.models.radius * self.models.samples.unit[k]
            self.spacing[k] = self.work.spacing(k, self.centre[k])
        self.work.find_limits(self.centre, self.range)
        for k in range(self.work.d):
            self.range[2 * k] = max(self.range[2 * k], self.bound(k, 0))
            self.range[2 * k + 1] = min(self.range[2 * k + 1], self.bound(k, 1))
        self.wall.locate(self.models.radius)
        self.planes = 0
        self.add_limits()
        self.add_cuts()
        self.unmodelled = self.planes
        for k in range(1, 1 + self.models.known):
            self.add_plane(self.models.gradients + k * d, -1, self.centre[d + k] - self.low[k])
            self.add_plane(self.models.gradients + k * d, 1, self.high[k] - self.centre[d + k])

    cdef void add_plane(self, const double* normal, double sign, double room) noexcept nogil:
        """Keep sign * normal.step <= room, if the radius reaches that plane."""
        cdef Py_ssize_t d = self.work.d
        cdef double length = sqrt(dot(normal, normal, d))
        if length > max(room, 0):
            copy(self.normals + self.planes * d, normal, d)
            stretch(self.normals + self.planes * d, sign / length, d)
            self.distances[self.planes] = max(room, 0) / length
            self.planes += 1

    cdef void add_cuts(self) noexcept nogil:
        """A repair goes the shortest way in shares of the ranges, so it shows a tangent plane. This spoils `step`."""
        cdef Py_ssize_t i, j, d = self.work.d
        cdef const double* cut
        cdef double room, width
        for i in range(self.cuts.count):
            cut, room = self.cuts.row(i), 0
            for j in range(d):
                width = self.work.window.widest[j]
                self.step[j] = (cut[j] - cut[d + j]) / width / width if self.work.real[j] else 0
                room += self.step[j] * (cut[d + j] - self.centre[j])
                self.step[j] *= self.reach[j]
            if self.cuts.distance(cut, self.centre) <= CUT_REACH * self.models.radius:
                self.add_plane(self.step, 1, room)

    cdef void add_limits(self) noexcept nogil:
        cdef Py_ssize_t k, d = self.work.d
        if self.limits is None or not self.limits.linearize(self.centre, self.reach, True):
            return
        for k in range(self.limits.count):
            if self.limits.rows[k].start < self.limits.rows[k].stop and -MET < self.limits.room[k] < 1:
                clear(self.normals + self.planes * d, d)
                push(self.limits, k, -1, self.normals + self.planes * d)
                self.distances[self.planes] = max(self.limits.room[k], 0)
                self.planes += 1

    cdef bint is_size(self, Py_ssize_t j) noexcept nogil:
        return self.work.real[j] and self.work.low[j] > 0 and not self.work.region.logarithmic[j]

    cdef bint is_frozen(self, Py_ssize_t j) noexcept nogil:
        if self.work.region.conditional[j] and self.range[2 * j] == self.range[2 * j + 1]:
            return True
        return self.work.low[j] == self.work.high[j] or self.reach[j] < 0.5 * self.spacing[j]

    cdef double bound(self, Py_ssize_t j, int side) noexcept nogil:
        cdef double bound = self.work.high[j] if side else self.work.low[j]
        if not side and self.is_size(j):
            bound = max(bound, MOVE_LIMIT * self.centre[j])
        return bound + SHYNESS * (self.centre[j] - bound) if self.shy[2 * j + side] else bound

    cdef double room(self, Py_ssize_t j, int side) noexcept nogil:
        return 0 if self.is_frozen(j) else (self.bound(j, side) - self.centre[j]) / self.reach[j]

    cdef bint blame_bounds(self, const double* failed) noexcept nogil:
        cdef Py_ssize_t j, side
        cdef bint suspected = False
        for j in range(self.work.d):
            side = failed[j] > self.centre[j]
            if self.work.real[j] and self.centre[j] != failed[j] == (self.work.high[j] if side else self.work.low[j]):
                suspected, self.shy[2 * j + side] = suspected or not self.shy[2 * j + side], 1
        return suspected

    cdef double snap(self, Py_ssize_t j, double change) noexcept nogil:
        return self.spacing[j] * rint(change / self.spacing[j]) if self.spacing[j] else change

    cdef void place(self, const double* step, double* point) noexcept nogil:
        """A step that ends within rounding of a bound ends on it. A value left at 1e-17 would pass for a scale."""
        cdef Py_ssize_t j
        cdef double change, slack
        for j in range(self.work.d):
            change = self.snap(j, step[j] * self.reach[j])
            point[j] = self.centre[j] + change
            slack = CLEARANCE * self.reach[j] if self.planes else ON_BOUND * fabs(change)
            if point[j] <= self.work.low[j] + slack:
                point[j] = self.work.low[j]
            elif point[j] >= self.work.high[j] - slack:
                point[j] = self.work.high[j]

    cdef void note_repair(self, const double* proposed, const double* evaluated) noexcept nogil:
        """Keep a cut, if a point within its limits was moved far. This spoils `step` and `range`.

        A quadratic cannot follow a kink, such as the largest of several stresses has. Cuts show its other sides.
        """
        cdef Py_ssize_t j, d = self.work.d
        if not self.cuts.distance(proposed, evaluated) > SURPRISE * self.cuts.distance(proposed, self.centre):
            return
        self.work.find_limits(proposed, self.range)
        for j in range(d):
            if not self.range[2 * j] <= proposed[j] <= self.range[2 * j + 1]:
                return
        copy(self.step, proposed, d)
        copy(self.step + d, evaluated, d)
        self.cuts.add(self.step, d)

    # The merit function: the objective plus a multiple of the violation's Euclidean norm, (18.48)

    cdef double violation(self, const double* values) noexcept nogil:
        cdef double miss, total = 0
        cdef Py_ssize_t k
        for k in range(1, self.models.count):
            miss = (values[k] - clip(values[k], self.low[k], self.high[k])) / self.sizes[k]
            total += miss * miss
        return sqrt(total)

    cdef double gain(self, const double* values) noexcept nogil:
        cdef const double* base = self.centre + self.work.d
        return (base[0] - values[0]) / self.sizes[0] + self.penalty * (self.violation(base) - self.violation(values))

    cdef double expected_gain(self, const double* step) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.models.count):
            self.predicted[k] = self.centre[self.work.d + k] + self.models.change(k, step)
        return self.gain(self.predicted)

    cdef void set_penalty(self) noexcept nogil:
        """Above the multipliers' norm, which makes the merit exact, and so high that the step is a gain: (18.33)."""
        cdef double square = 0
        cdef Py_ssize_t k
        for k in range(1, self.models.count):
            square += self.problem.rows[k].multiplier * self.problem.rows[k].multiplier
        self.expected_gain(self.problem.step)
        cdef double eased = self.violation(self.centre + self.work.d) - self.violation(self.predicted)
        cdef double price = self.problem.rows[0].value / eased if eased > 0 else 0
        self.penalty = max(OVER_MULTIPLIERS * sqrt(square), OVER_PRICE * price, LEAST_PENALTY)

    # The subproblem

    cdef double optimize(self) noexcept nogil:
        self.pose()
        cdef double left = self.solve(0)
        self.round_integers()
        self.set_penalty()
        cdef double gain = self.expected_gain(self.problem.step)
        copy(self.step, self.problem.step, self.work.d)
        if left <= MET and gain > 0 and self.models.count > 1:
            self.keep_inside(gain)
        return self.expected_gain(self.step)

    cdef void pose(self) noexcept nogil:
        """Row k is model k. The wall, the dependent limits and the cuts follow."""
        cdef Py_ssize_t j, k, d = self.work.d
        cdef double value
        cdef Term* row
        self.problem.count = 0
        for j in range(d):
            self.problem.box[j].low, self.problem.box[j].high = self.room(j, 0), self.room(j, 1)
        for k in range(self.models.count):
            value = self.centre[d + k]
            self.sizes[k] = max(
                self.models.size(k), FLAT * fabs(value - clip(value, self.low[k], self.high[k])), sqrt(DBL_MIN)
            )
            row = self.problem.add_row(
                self.models.gradients + k * d, self.models.hessians + k * d * d, 1 / self.sizes[k]
            )
            row.soft, self.margins[k] = k > 0, 0
            if self.low[k] < value - self.sizes[k] and value + self.sizes[k] < self.high[k] and k:
                row.hessian = NULL  # it is out of reach, so spare the work
        if self.wall.room < 1:
            self.problem.add_row(self.wall.normal, NULL, 1).high = self.wall.room
        for k in range(self.unmodelled):
            self.problem.add_row(self.normals + k * d, NULL, 1).high = self.distances[k]

    cdef void set_limits(self, double share) noexcept nogil:
        """Limit the constraints' rows, with that share of their margins, and a margin for rounding."""
        cdef Py_ssize_t k
        cdef double value, margin
        for k in range(1, self.models.count):
            value = self.centre[self.work.d + k]
            margin = min(
                share * self.margins[k] + CLEARANCE * self.sizes[k] + ROUNDING * fabs(value),
                0.5 * (self.high[k] - self.low[k]),
            )
            self.problem.rows[k].low = (self.low[k] - value + margin) / self.sizes[k]
            self.problem.rows[k].high = (self.high[k] - value - margin) / self.sizes[k]

    cdef double solve(self, double share) noexcept nogil:
        """Take both parts of the step, and return the violation that is left."""
        cdef Py_ssize_t k
        cdef Term* row
        self.set_limits(share)
        self.problem.reset()
        self.problem.approach(NORMAL_SHARE)
        cdef double left = self.problem.violation()
        for k in range(1, self.problem.count if left > MET else 0):
            row = self.problem.rows + k
            row.low, row.high = min(row.low, row.value), max(row.high, row.value)
        for k in range(self.work.d + 1 + self.problem.count):
            self.problem.box[k].multiplier = 0
        self.problem.minimize(1)
        return left

    cdef void keep_inside(self, double gain) noexcept nogil:
        """Aim inside the constraints by their models' likely errors, since only a valid point can be the result."""
        cdef Py_ssize_t k, d = self.work.d
        cdef double cost = 0, square = dot(self.step, self.step, d) * self.models.radius * self.models.radius
        for k in range(1, self.models.count):
            self.margins[k] = self.errors[k] * square if self.problem.rows[k].multiplier else 0
            cost += fabs(self.problem.rows[k].multiplier) * self.margins[k] / self.sizes[k]
        if cost > NEGLIGIBLE * gain:
            self.set_limits(min(CAUTION * gain / cost, 1))
            self.problem.minimize(1)
            if self.expected_gain(self.problem.step) > LEAST_KEPT * gain:
                copy(self.step, self.problem.step, d)

    cdef void round_integers(self) noexcept nogil:
        """Fix them one by one, and let the other variables make up for it: a dive, in branch and bound."""
        cdef Py_ssize_t j, branches = BRANCHES
        cdef double change, down, up
        cdef bint stale = False
        for j in range(self.work.d):
            if not self.spacing[j] or self.is_frozen(j):
                continue
            change = self.problem.step[j] * self.reach[j] / self.spacing[j]
            if branches and fabs(change - rint(change)) > WHOLE:
                down, up = self.solve_fixed(j, floor(change)), self.solve_fixed(j, ceil(change))
                if down < up:
                    self.solve_fixed(j, floor(change))
                branches, stale = branches - 1, False
            else:
                self.problem.box[j].low = self.problem.box[j].high = rint(change) * self.spacing[j] / self.reach[j]
                stale = True
        if stale:
            self.solve(0)

    cdef double solve_fixed(self, Py_ssize_t j, double change) noexcept nogil:
        """Solve with variable j that many values on, and give a score in which violation outweighs the objective."""
        self.problem.box[j].low = self.problem.box[j].high = change * self.spacing[j] / self.reach[j]
        cdef double left = self.solve(0)
        return self.problem.rows[0].value + left / sqrt(MET)

    cdef dict scalars(self):
        return {"penalty": self.penalty}

    cdef int load_scalars(self, dict scalars) except -1:
        self.penalty = scalars["penalty"]
        return 0
