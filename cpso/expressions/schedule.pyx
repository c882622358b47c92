"""Sort a graph's nodes into the kernels' loops, and fuse neighbouring steps."""

cimport cython
from libc.limits cimport INT_MAX
from libc.stdlib cimport calloc, free

from cpso._core.kernels cimport loops, program as ops
from cpso.expressions cimport nodes as kinds
from cpso.expressions.nodes cimport span_of

from cpso.expressions.order import ordered


@cython.final
cdef class Body:
    def __init__(self):
        self.loops, self.carried, self.deposits, self.taped, self.tables, self.reversers = [], [], [], [], [], []
        self.outer = set()


@cython.final
cdef class Schedule:
    """The commands that compute the ids of an argument."""

    def __init__(self, Nodes graph, results):
        cdef Node node
        self.graph, self.scopes, self.sources = graph, ordered(graph, results), Ints()
        self.bodies = {scope: Body() for scope in self.scopes}
        self.commands = <Command*>calloc(graph.count, sizeof(Command))
        if self.commands == NULL:
            raise MemoryError
        for scope, nodes in self.scopes.items() if graph.loops else ():
            for node in nodes:
                if node.role == kinds.CARRIED:
                    (<Body>self.bodies[scope]).carried.append(node)
                elif node.role == kinds.DEPOSIT:
                    (<Body>self.bodies[scope]).deposits.append(node)
                elif node.role == kinds.TAPED:
                    (<Body>self.bodies[scope]).taped.append(node)
                elif node.role == kinds.TABLE:
                    (<Body>self.bodies[node.owner]).tables.append(node)
                elif node.role == kinds.LOOP and graph.loops[node.index].reverses:
                    (<Body>self.bodies[graph.loops[node.index].reverses]).reversers.append(node.index)
        self.arrange(0, [results])

    def __dealloc__(self):
        free(self.commands)

    cdef arrange(self, Py_ssize_t scope, list results):
        cdef Body body = self.bodies[scope]
        cdef list loop = None, nodes = []
        cdef dict by_phase = {}
        cdef Py_ssize_t k, phase = -1, length = 0
        cdef Node node
        cdef Read read
        for node in <list>self.scopes[scope]:
            if node.role != kinds.CARRIED and node.role != kinds.DEPOSIT and node.role != kinds.TAPED:
                self.add_command(node, body)
                nodes.append(node)
        for argument in results:
            read = self.read(argument, 0, scope, body)
            for k in range(read.first, read.last):
                self.commands[self.sources.items[k]].kept = True
        for node in reversed(nodes):
            self.postpone(node)
        for node in nodes:
            if is_fusable(self.commands[node.index].opcode) and node.role != kinds.SCAN:
                self.fuse(node)
        for node in nodes:
            if self.commands[node.index].present:
                if self.commands[node.index].phase != phase or node.length != length:
                    phase, length = self.commands[node.index].phase, node.length
                    loop = by_phase.setdefault((phase, length), [])
                loop.append(node)
        body.loops = [by_phase[key] for key in sorted(by_phase)]

    cdef int add_command(self, Node node, Body body) except -1:
        """Make a node's command, in the earliest phase that it can have."""
        cdef Command* command = self.commands + node.index
        cdef Read* reads = command.reads
        cdef Py_ssize_t i, k, phase = 0
        command.opcode, command.latest, command.local, command.read_count = node.opcode, INT_MAX, node.length > 1, 1
        if node.arity:
            command.read_count = node.arity
            for i in range(node.arity):
                reads[i].span, reads[i].first = Span(NULL, node.operands[i], 0, 1), self.sources.count
                self.add_source(node.sources[i], node.scope, body)
                reads[i].last = self.sources.count
                reads[i].in_step = reads[i].last > reads[i].first and self.graph.at(node.sources[i]).length == 1
        elif node.role == kinds.MAP or node.role == kinds.FOLD or node.role == kinds.SCAN:
            command.read_count = len(node.arguments)
            for i in range(command.read_count):
                reads[i] = self.read(node.arguments[i], node.length, node.scope, body)
        elif node.role == kinds.LOOP:
            reads[0] = self.read_by_loop(node, body)
        elif node.role == kinds.FINAL or node.role == kinds.TABLE:
            reads[0] = self.read(self.graph.at(node.owner).first, 1, node.scope, body)
        elif node.role == kinds.PRODUCT or node.role == kinds.SPARSE:
            reads[0] = self.read(node.arguments[0], 0, node.scope, body)
        else:
            reads[0] = self.read(node.arguments[0], node.length, node.scope, body)
            if node.role == kinds.PICK:
                reads[1], command.read_count = self.read(node.arguments[1], 0, node.scope, body), 2
        for i in range(command.read_count):
            for k in range(reads[i].first, reads[i].last):
                phase = max(phase, self.commands[self.sources.items[k]].phase + (not reads[i].in_step))
        command.phase, command.present = phase + (phase + (node.length > 1)) % 2, True
        return 0

    cdef int add_source(self, Py_ssize_t index, Py_ssize_t scope, Body body) except -1:
        """Leave out what is there when the body starts, and note what it reads from outside."""
        if index > 0 and self.graph.at(index).scope != scope:
            body.outer.add(index)
        elif index > 0 and self.commands[index].present:
            self.sources.push(index)
        return 0

    cdef Read read(self, object argument, Py_ssize_t length, Py_ssize_t scope, Body body) except *:
        cdef Span span = span_of(argument)
        cdef Read read = Read(span, self.sources.count, 0, False)
        cdef tuple sources = self.graph.sources(argument)
        cdef Node source
        for index in sources:
            self.add_source(index, scope, body)
        read.last = self.sources.count
        if len(sources) == 1 and read.last > read.first and span.listed == NULL:
            source = self.graph.at(sources[0])
            read.in_step = span.count == source.length == length and (
                length == 1 or (span.step == 1 and source.size == length)
            )
        return read

    cdef Read read_by_loop(self, Node loop, Body around) except *:
        """Arrange a loop's body, and return all that it reads."""
        cdef Body body = self.bodies[loop.index]
        cdef list results = list(loop.arguments)
        cdef Node node
        for node in sum([(<Body>self.bodies[k]).taped for k in body.reversers], body.carried + body.deposits):
            results.extend(node.arguments)
        self.arrange(loop.index, results)
        forward = self.graph.loops[loop.index].reverses
        if forward and self.graph.at(forward).scope == loop.scope:
            body.outer.add(forward)
        cdef Py_ssize_t first = self.sources.count
        for index in sorted(body.outer):
            self.add_source(index, loop.scope, around)
        return Read(Span(NULL, 0, 0, 0), first, self.sources.count, False)

    cdef void postpone(self, Node node) noexcept:
        """An array is made as late as can be, in its readers' loop. Those have their last phases by now."""
        cdef Command* command = self.commands + node.index
        cdef Command* source
        cdef Py_ssize_t i, k
        if node.length > 1 and node.size > 1 and not command.kept:
            command.phase = command.latest - 1 + command.latest % 2
        command.local = command.local and not command.kept and command.farthest == command.phase
        for i in range(command.read_count):
            for k in range(command.reads[i].first, command.reads[i].last):
                source = self.commands + self.sources.items[k]
                source.readers += 1
                source.latest = min(source.latest, command.phase - (not command.reads[i].in_step))
                source.farthest = max(source.farthest, command.phase)
                source.local = source.local and command.reads[i].in_step

    cdef Command* own_step(self, const Read* read, const Command* command) noexcept:
        """The command before, if only this one reads it and the two can be one."""
        if not read.in_step or self.graph.at(self.sources.items[read.first]).role != kinds.MAP:
            return NULL
        cdef Command* before = self.commands + self.sources.items[read.first]
        if before.readers > 1 or before.kept or before.phase != command.phase or not is_fusable(before.opcode):
            return NULL
        return before

    cdef void fuse(self, Node node) noexcept:
        """Take in the steps whose results only this command reads."""
        cdef Command* command = self.commands + node.index
        cdef bint two = command.read_count == 2, folds = node.role == kinds.FOLD
        cdef Command* steps[2]
        cdef Command* before
        cdef Read other
        cdef int turn, side, then
        steps[0] = self.own_step(command.reads, command)
        steps[1] = self.own_step(command.reads + 1, command) if two else NULL
        for turn in range(command.read_count):
            # A square can also go in on the other side, so that one is tried last.
            side = 1 - turn if two and is_square(steps[0]) and not is_square(steps[1]) else turn
            before = steps[side]
            then = -1 if before == NULL else then_of(before, command.opcode, side, folds)
            if then < 0:
                continue
            other = command.reads[1 - side]
            if (then == loops.PLUS or then == loops.TAKEN_FROM) and is_square(steps[1 - side]):
                then = loops.PLUS_SQUARE if then == loops.PLUS else loops.FROM_SQUARE
                other, steps[1 - side].present = steps[1 - side].reads[0], False
            command.reads[0], command.reads[1] = before.reads[0], before.reads[before.opcode != ops.SQUARE]
            command.reads[2], command.read_count, before.present = other, 2 + two, False
            if not folds:
                command.opcode, command.then = ops.MULTIPLY if before.opcode == ops.SQUARE else before.opcode, then
            elif before.opcode == ops.CHAIN:
                command.opcode = ops.CHAIN
            return


cdef inline bint is_fusable(int opcode) noexcept:
    return ops.ADD <= opcode <= ops.DIVIDE or opcode == ops.CHAIN or opcode == ops.SQUARE


cdef inline bint is_square(const Command* command) noexcept:
    return command != NULL and command.opcode == ops.SQUARE and command.then == loops.NOTHING


cdef int then_of(const Command* before, int opcode, int side, bint folds) noexcept:
    """The Then for an operation whose argument on this side is the result of `before`; -1 if there is none."""
    cdef bint product = before.opcode == ops.MULTIPLY or before.opcode == ops.CHAIN or before.opcode == ops.SQUARE
    if before.then != loops.NOTHING:
        return loops.SQUARED_PLUS if before.then == loops.SQUARED and opcode == ops.ADD and not folds else -1
    if folds:
        return loops.NOTHING if opcode == ops.ADD and product else -1
    if opcode == ops.SUBTRACT:
        return loops.TAKEN_FROM if side else loops.MINUS
    if opcode == ops.ADD or opcode == ops.MULTIPLY:
        return loops.PLUS if opcode == ops.ADD else loops.TIMES
    return loops.SQUARED if opcode == ops.SQUARE else -1
