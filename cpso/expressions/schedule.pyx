"""Sort a graph's nodes into the kernels' loops, and fuse neighbouring steps."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.pyport cimport PY_SSIZE_T_MAX

from cpso.expressions.nodes cimport Nodes

from cpso.expressions.order import ordered

cdef frozenset FUSABLE = frozenset(["ADD", "SUBTRACT", "MULTIPLY", "DIVIDE", "CHAIN", "SQUARE"])
# The name of a `Then`, by the second operation and by which of its arguments the first one gives
cdef dict THEN = {"ADD": ("PLUS", "PLUS"), "SUBTRACT": ("MINUS", "TAKEN_FROM"), "MULTIPLY": ("TIMES", "TIMES")}
cdef dict WITH_SQUARE = {"PLUS": "PLUS_SQUARE", "TAKEN_FROM": "FROM_SQUARE"}


@cython.final
@cython.no_gc
cdef class Read:
    pass


@cython.final
@cython.no_gc
cdef class Command:
    pass


@cython.final
cdef class Body:
    def __init__(self):
        self.loops, self.carried, self.deposits, self.taped, self.tables, self.reversers = [], [], [], [], [], []
        self.outer = set()


def schedule(Nodes graph, results):
    """Return the body of each loop that the results need, by its index, and that of the formula itself as 0."""
    cdef Scheduler scheduler = Scheduler(graph, ordered(graph, results))
    scheduler.arrange(0, [results])
    return scheduler.bodies


@cython.final
cdef class Scheduler:
    cdef Nodes graph
    cdef dict scopes, bodies
    cdef list commands  # by node; None once it is fused into another

    def __init__(self, Nodes graph, dict scopes):
        cdef Node node
        self.graph, self.scopes, self.commands = graph, scopes, [None] * graph.count
        self.bodies = {scope: Body() for scope in scopes}
        for scope, nodes in scopes.items() if graph.loops else ():
            for node in nodes:
                if node.kind == "CARRIED":
                    self.bodies[scope].carried.append(node)
                elif node.kind == "DEPOSIT":
                    self.bodies[scope].deposits.append(node)
                elif node.kind == "TAPED":
                    self.bodies[scope].taped.append(node)
                elif node.kind == "TABLE":
                    self.bodies[node.owner].tables.append(node)
                elif node.kind == "LOOP" and graph.loops[node.index].reverses:
                    self.bodies[graph.loops[node.index].reverses].reversers.append(node.index)

    cdef arrange(self, Py_ssize_t scope, list results):
        cdef Body body = self.bodies[scope]
        cdef list commands = []
        cdef Command command
        cdef Node node
        for node in <list>self.scopes[scope]:
            if not (scope and (node.kind == "CARRIED" or node.kind == "DEPOSIT" or node.kind == "TAPED")):
                PyErr_CheckSignals()
                commands.append(self.command(node, body))
        for argument in results:
            for index in self.read(argument, 0, scope, body).sources:
                (<Command>self.commands[index]).kept = True
        for command in reversed(commands):
            self.postpone(command)
        for command in commands:
            if command.operation in FUSABLE and command.node.kind != "SCAN":
                self.fuse(command)
        cdef dict loops = {}
        for command in commands:
            if self.commands[command.node.index] is not None:
                loops.setdefault((command.phase, command.node.length), []).append(command)
        body.loops = [loops[key] for key in sorted(loops)]

    cdef Command command(self, Node node, Body body):
        """Make a node's command, in the earliest phase that it can have."""
        cdef Command command = Command.__new__(Command)
        cdef Py_ssize_t phase = 0
        cdef Read read
        cdef str kind = node.kind
        command.node, command.operation, command.then, command.latest = node, node.operation, "NOTHING", PY_SSIZE_T_MAX
        command.local = node.length > 1
        if kind == "MAP" or kind == "FOLD" or kind == "SCAN":
            command.reads = [self.read(argument, node.length, node.scope, body) for argument in node.arguments]
        elif kind == "LOOP":
            command.reads = [self.read_by_loop(node, body)]
        elif kind == "FINAL" or kind == "TABLE":
            command.reads = [self.read((<Node>self.graph.nodes[node.owner]).first, 1, node.scope, body)]
        else:  # only the first argument of any other kind can be read entry by entry
            whole = kind == "PRODUCT" or kind == "SPARSE"
            command.reads = [self.read(node.arguments[0], 0 if whole else node.length, node.scope, body)]
            if kind == "PICK":
                command.reads.append(self.read(node.arguments[1], 0, node.scope, body))
        for read in command.reads:
            for index in read.sources:
                phase = max(phase, (<Command>self.commands[index]).phase + (not read.in_step))
        command.phase = phase + (phase + (node.length > 1)) % 2
        self.commands[node.index] = command
        return command

    cdef tuple local_sources(self, sources, Py_ssize_t scope, Body body):
        """Leave out what is there when the body starts, and note what it reads from outside."""
        cdef list found = []
        cdef Py_ssize_t index
        for key in sources:
            index = key
            if index > 0 and (<Node>self.graph.nodes[index]).scope != scope:
                body.outer.add(key)
            elif index > 0 and self.commands[index] is not None:
                found.append(key)
        return tuple(found)

    cdef Read read(self, argument, Py_ssize_t length, Py_ssize_t scope, Body body):
        cdef Read read = Read.__new__(Read)
        cdef tuple sources = self.graph.sources(argument)
        cdef Node source
        read.argument, read.sources = argument, self.local_sources(sources, scope, body)
        if len(sources) == 1 and read.sources:
            source = self.graph.nodes[sources[0]]
            if type(argument) is range:
                read.in_step = argument.step == 1 and len(argument) == source.size == source.length == length
            else:
                read.in_step = length == source.length == 1 and type(argument) is not bytes
        return read

    cdef Read read_by_loop(self, Node loop, Body around):
        """Arrange a loop's body, and return all that it reads."""
        cdef Body body = self.bodies[loop.index]
        cdef Read read = Read.__new__(Read)
        cdef Node node
        cdef list results = list(loop.arguments)
        for node in body.carried + body.deposits + [each for k in body.reversers for each in self.bodies[k].taped]:
            results.extend(node.arguments)
        self.arrange(loop.index, results)
        forward = self.graph.loops[loop.index].reverses
        if forward and (<Node>self.graph.nodes[forward]).scope == loop.scope:
            body.outer.add(forward)
        read.sources = self.local_sources(sorted(body.outer), loop.scope, around)
        return read

    cdef void postpone(self, Command command):
        """An array is made as late as can be, in its readers' loop. Those have their last phases by now."""
        cdef Command source
        cdef Read read
        if command.node.length > 1 and command.node.size > 1 and not command.kept:
            command.phase = command.latest - 1 + command.latest % 2
        command.local = command.local and not command.kept and command.farthest == command.phase
        for read in command.reads:
            for index in read.sources:
                source = self.commands[index]
                source.readers += 1
                source.latest = min(source.latest, command.phase - (not read.in_step))
                source.farthest = max(source.farthest, command.phase)
                source.local = source.local and read.in_step

    cdef Command own_step(self, Read read, Command command):
        """The command before, if only this one reads it and the two can be one."""
        if not read.in_step:
            return None
        cdef Command before = self.commands[read.sources[0]]
        if before.readers > 1 or before.kept or before.phase != command.phase or before.node.kind != "MAP":
            return None
        return before if before.operation in FUSABLE else None

    cdef void fuse(self, Command command):
        cdef Command before
        cdef Read read
        cdef list others, steps = [self.own_step(read, command) for read in command.reads]
        cdef Py_ssize_t turn, side, count = len(steps)
        for turn in range(count):
            # A square can also go in on the other side, so that one is tried last.
            side = 1 - turn if count == 2 and is_square(steps[0]) and not is_square(steps[1]) else turn
            before = steps[side]
            then = None if before is None else then_of(before, command, side)
            if then is None:
                continue
            others = [command.reads[1 - side]] if count == 2 else []
            if then in WITH_SQUARE and is_square(steps[1 - side]):
                then, others = WITH_SQUARE[then], (<Command>steps[1 - side]).reads
                self.commands[(<Command>steps[1 - side]).node.index] = None
            command.reads = before.reads * (2 if before.operation == "SQUARE" else 1) + others
            if command.node.kind == "MAP":
                command.operation, command.then = "MULTIPLY" if before.operation == "SQUARE" else before.operation, then
            elif before.operation == "CHAIN":
                command.operation = "CHAIN"
            self.commands[before.node.index] = None
            return


cdef bint is_square(Command command) except -1:
    return command is not None and command.operation == "SQUARE" and command.then == "NOTHING"


cdef str then_of(Command before, Command command, Py_ssize_t side):
    if before.then != "NOTHING":
        fits = before.then == "SQUARED" and command.node.kind == "MAP" and command.operation == "ADD"
        return "SQUARED_PLUS" if fits else None
    if command.node.kind == "FOLD":
        return "" if command.operation == "ADD" and before.operation in ("MULTIPLY", "CHAIN", "SQUARE") else None
    if command.operation == "SQUARE":
        return "SQUARED"
    return THEN[command.operation][side] if command.operation in THEN else None
