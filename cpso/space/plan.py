"""From a declaration to the arrays that the kernel runs on."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso._core.space.region import Region
from cpso.space.declaration import Declaration, constant_box
from cpso.space.variables import numeric_values

if TYPE_CHECKING:
    from cpso.expressions.compiler import Compiler
    from cpso.expressions.graph import Graph


@dataclass(eq=False, slots=True)
class Plan:
    """A compiled space. The arrays are the arguments of `Region`, which documents them."""

    declared: Declaration  # With constant expressions worked out
    swap: bool
    values: dict[int, NDArray[np.float64]]  # The rising options of each numeric Choice
    code: NDArray[np.int32]
    constants: NDArray[np.float64]
    steps: NDArray[np.int32]
    box: NDArray[np.float64]  # Of the values, with indices for a Choice. It may be infinite
    tables: NDArray[np.int32]
    scaled: bool = False  # Some variable is log-scaled, stepped or open
    resting: dict[int, float] = field(default_factory=dict)  # What a variable holds where its `when` is false
    graph: Graph | None = None  # Literal, with a node for each number. The next two have its ids
    limits: dict[int, tuple[int, int]] = field(default_factory=dict)  # Those that depend on variables
    conditions: dict[int, int] = field(default_factory=dict)  # True where a variable is active
    switches: Region | None = None  # Its limits are the truth of each `when`
    gates: list[int] = field(default_factory=list)  # The discrete variables that decide between branches
    limited_by: dict[int, list[int]] = field(default_factory=dict)  # The variables that limits use,
    switched_by: dict[int, list[int]] = field(default_factory=dict)  # and those that a `when` does

    def region(self, box: NDArray[np.float64], scaling: Any = None) -> Region:
        """Return the kernel's view of the space, in coordinates that have this maximal box."""
        categorical = self.declared.choices.keys() - self.values.keys()
        return Region(
            self.code,
            self.constants,
            self.steps,
            box,
            self.tables,
            self.swap,
            categorical,
            self.resting,
            scaling,
        )

    def open_sides(self) -> NDArray[np.bool_]:
        """Return which sides of the maximal box come from a limit that is None or infinite."""
        sides = np.isinf(self.box)
        if logs := list(self.declared.logs):
            sides[logs, 0] = (self.box[logs, 0] < 1e-300) & np.isinf(self.declared.limits).any()
        return sides

    def in_cycles(self) -> NDArray[np.bool_]:
        """Return which variables are members of a cycle."""
        members = np.zeros(len(self.box), bool)
        for turn in np.flatnonzero(self.steps[:, 5]):
            members[self.steps[turn : turn + self.steps[turn, 5], 0]] = True
        return members

    def compiler(self, point: str | None = None) -> Compiler:
        """Return a compiler for expressions over the variables. `point` names all of them, as an array."""
        from cpso.space.compiling import compiler_for

        compiler = compiler_for(self.declared)
        if point:
            compiler.name_all(point)
        return compiler

    def condition_in(self, graph: Graph, index: int) -> int:
        """Add a variable's condition to a formula's graph, and return its id there."""
        from cpso.expressions.replay import replay

        assert self.graph is not None
        return int(replay(self.graph, np.array([self.conditions[index]]), graph)[0])

    def active(self, points: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Return which variables are active at each of `(n, d)` points, in the user's coordinates."""
        active = np.ones(points.shape, bool)
        if self.switches is not None:
            conditional = list(self.resting)
            for row, point in zip(active, self.switches.encode(points), strict=True):
                row[conditional] = self.switches.limits(point)[conditional, 0] != 0
        return active


def make_plan(declared: Declaration, swap: bool) -> Plan:
    """Compile the limits, put the variables in order and find the maximal box."""
    size = len(declared.limits)
    graph, limits, written = None, dict[int, tuple[int, int]](), dict[int, int]()
    if declared.texts or declared.conditions:
        # A plain box never pays for importing the parser.
        from cpso.space.compiling import compile_conditions, compile_limits, compiler_for, trace_functions

        compiler = compiler_for(declared)
        trace_functions(declared, compiler)
        declared, limits = compile_limits(declared, compiler)
        graph, written = compiler.graph, compile_conditions(declared, compiler)

    values = {index: found for index, choice in declared.choices.items() if (found := numeric_values(choice))}
    constants: list[float] = []
    tables = np.full(size, -1, np.int32)
    for index, options in values.items():
        tables[index] = len(constants)
        constants += options
    steps = np.zeros((size, 6), np.int32)
    steps[:, 0], steps[:, 1] = np.arange(size), declared.whole
    arrays = {index: np.array(options) for index, options in values.items()}
    code, box = np.zeros((0, 2), np.int32), constant_box(declared, swap)
    plan = Plan(declared, swap, arrays, code, np.array(constants, np.float64), steps, box, tables)
    if graph is not None and (limits or written):
        plan.graph, plan.limits = graph, limits
        _add_dependencies(plan, graph, written)
    plan.scaled = bool(declared.logs or declared.steps or np.count_nonzero(np.isinf(declared.limits)))
    _refuse_logs_of_zero(declared, box)
    return plan


def _add_dependencies(plan: Plan, graph: Graph, written: dict[int, int]) -> None:
    """Add limits and conditions to a plan. Both limits of an inactive variable are its resting value."""
    from cpso.expressions.scalars import deciders, variables_in
    from cpso.space.compiling import assemble, resting_value
    from cpso.space.conditions import complete

    declared, constants, limits = plan.declared, plan.constants.tolist(), plan.limits.copy()
    plan.limited_by = {index: variables_in(graph, pair) for index, pair in limits.items()}
    plan.switched_by = {index: variables_in(graph, [number]) for index, number in written.items()}
    conditions = plan.conditions = complete(graph, written, declared.all_names()) if written else {}
    order, cycles = _enclose(plan, graph)
    for index, condition in conditions.items():
        span, options = plan.box[index].tolist(), list(plan.values.get(index, ()))
        rest = plan.resting[index] = resting_value(declared, index, span, options)
        pair = limits.get(index) or map(graph.number, span)
        low, high = (graph.apply("WHERE", condition, limit, graph.number(rest)) for limit in pair)
        limits[index] = low, high
    deciding = deciders(graph, [limit for pair in limits.values() for limit in pair])
    plan.gates = [index for index in deciding if declared.whole[index]]

    if conditions:
        steps, truths = plan.steps.copy(), constants.copy()
        twice = {index: (condition, condition) for index, condition in conditions.items()}
        code, steps[:, 2:5] = assemble(graph, twice, range(len(steps)), plan.tables, truths)
        steps[:, 1] = False
        plan.switches = Region(code, truths, steps, plan.box, plan.tables, False, conditional=conditions)
    plan.steps[:, 0], plan.steps[:, 1], plan.steps[:, 5] = order, declared.whole[order], cycles
    plan.code, plan.steps[:, 2:5] = assemble(graph, limits, order, plan.tables, constants)
    plan.constants = np.array(constants, np.float64)


def _refuse_logs_of_zero(declared: Declaration, box: NDArray[np.float64]) -> None:
    for index in sorted(declared.logs):
        if box[index, 0] <= 0:
            fault = f"got {box[index, 0]:g}. Give a small positive one, or leave out log=True"
            if isinstance(text := declared.texts.get((index, 0)), str):
                fault = f"it may reach {box[index, 0]:g}. Cap it, as in {show(f'max({text}, 1e-9)')}"
            raise ValueError(
                f"{declared.name(index)!r} is on a log scale, so its lower limit must be above 0; {fault}"
            )


def _enclose(plan: Plan, graph: Graph) -> tuple[list[int], list[int]]:
    """Complete the box. Return the variables in order, and the length of the cycle that each one opens."""
    from cpso.expressions.intervals import EVERYTHING
    from cpso.expressions.scalars import variables_in
    from cpso.space.branches import Knowledge
    from cpso.space.graph import components
    from cpso.space.maximal import Enclosure

    declared, box, limits, conditions = plan.declared, plan.box, plan.limits, plan.conditions
    uses = plan.limited_by | {
        index: sorted({*plan.limited_by.get(index, ()), *variables_in(graph, [condition])})
        for index, condition in conditions.items()
    }
    ranges = [
        EVERYTHING if index in limits else (low, high) for index, (low, high) in enumerate(box.tolist())
    ]
    values = {index: options.tolist() for index, options in plan.values.items()}
    for index, options in values.items():
        ranges[index] = (options[0], options[-1])
    whole = declared.whole.tolist()
    known = Knowledge(graph, ranges, whole, values)
    enclosure = Enclosure(
        declared.all_names(), graph, limits, conditions, uses, whole, plan.swap, ranges, known
    )
    order: list[int] = []
    cycles = [0] * len(box)
    for members in components(len(box), uses):
        first = members[0]
        if len(members) > 1 or first in uses.get(first, ()):
            cycles[len(order)] = len(members)
            enclosure.add_cycle([member for member in members if member in limits])
        elif first in limits:
            enclosure.add_variable(first)
        order += members
    for index in limits:
        box[index] = ranges[index][0] + 0.0, ranges[index][1] + 0.0  # Adding 0 turns -0 into 0.
    return order, cycles
