"""The common cases of the operators on symbols. Each function returns None for any other case."""

from cpso.expressions.nodes cimport Nodes

import numpy as np

from cpso.expressions.simplify import REWRITTEN

# Entry by entry, an array up to this length is quicker both to trace and to compute.
cdef Py_ssize_t SHORT = 4

cdef object REAL = "f", WHOLE = "i", TRUTH = "b", COMPLEX = "c"  # `is` tells REAL from a WholeIf.
cdef object Float = np.float64, Integer = np.int64, Array = np.ndarray, as_array = np.array
cdef object Symbol = None, SymbolArray = None


def declare(symbol, array):
    """Name the subclasses of Operand that stand for a number and for an array."""
    global Symbol, SymbolArray
    Symbol, SymbolArray = symbol, array


cdef class Operand:
    def __init__(self, graph, ids, kind=REAL, bint plain=False):
        self.graph, self.ids, self.kind, self.plain = graph, ids, kind, plain


cdef object made(object subclass, object graph, object ids, object kind, bint plain):
    cdef Operand symbol = Operand.__new__(subclass)
    symbol.graph, symbol.ids, symbol.kind, symbol.plain = graph, ids, kind, plain
    return symbol


cdef object kind_of(object value, object graph):
    """REAL, WHOLE or TRUTH for a single number, which may be a symbol of this graph."""
    given = type(value)
    if given is Symbol:
        kind = (<Operand>value).kind
        return kind if (<Operand>value).graph is graph and (kind is REAL or kind is WHOLE or kind is TRUTH) else None
    if given is float or given is Float:
        return REAL
    return WHOLE if given is int or given is Integer else TRUTH if given is bool else None


cdef object id_of(object value, object graph):
    return (<Operand>value).ids if type(value) is Symbol else (<Nodes?>graph).constant(value)


cdef bint is_plain(object value):
    if type(value) is Symbol:
        return (<Operand>value).plain
    return type(value) is not Float and type(value) is not Integer


cdef list entries_of(object value, object graph):
    """The ids of a short vector of reals that all vary."""
    if type(value) is not SymbolArray or (<Operand>value).kind is not REAL or (<Operand>value).graph is not graph:
        return None
    ids = (<Operand>value).ids
    if ids.ndim != 1 or not 0 < len(ids) <= SHORT:
        return None
    cdef list entries = ids.tolist()
    return entries if min(entries) >= 0 else None


cdef bint is_row(object value):
    """Whether it is a vector of reals, be they symbols or numbers, and not a short one."""
    if type(value) is Array:
        return value.ndim == 1 and len(value) > SHORT and value.dtype == Float
    if type(value) is not SymbolArray or (<Operand>value).kind is not REAL:
        return False
    return (<Operand>value).ids.ndim == 1 and len((<Operand>value).ids) > SHORT


cdef bint varies(object value):
    """Whether it is a symbol whose first entry is no constant."""
    if type(value) is SymbolArray:
        return is_row(value) and (<Operand>value).ids.item(0) >= 0
    return type(value) is Symbol and (<Operand>value).kind is REAL and (<Operand>value).ids >= 0


cdef bint fits_row(object value, object graph):
    if type(value) is SymbolArray:
        return (<Operand>value).graph is graph and is_row(value)
    return is_row(value) or kind_of(value, graph) is not None


cdef object ids_in(object value, object graph):
    if type(value) is Array:
        return graph.numbers(value)
    return (<Operand>value).ids if type(value) is SymbolArray else id_of(value, graph)


cdef class Operator:
    """One of OPERATIONS that takes two operands, as Python's operator applies it."""

    def __init__(self, str operation, bint compares):
        self.operation, self.kind = operation, TRUTH if compares else REAL
        self.rewritten, self.multiplies = operation in REWRITTEN, operation == "MULTIPLY"
        self.on_whole = compares or operation in ("ADD", "SUBTRACT")

    cpdef object apply(self, object a, object b):
        """Return the result for two single numbers of which one is a symbol, or for vectors of reals."""
        if is_row(a) or is_row(b):
            return self.on_rows(a, b)
        if type(a) is SymbolArray or type(b) is SymbolArray:
            return self.on_vectors(a, b)
        return self.on_numbers(a, b) if type(a) is Symbol or type(b) is Symbol else None

    cdef object record(self, Nodes graph, object a, object b):
        if self.rewritten and (not self.multiplies or a == b):
            return graph.binary(self.operation, a, b)
        return graph.on_numbers(self.operation, (a, b))

    cdef object on_numbers(self, object a, object b):
        graph = (<Operand>(a if type(a) is Symbol else b)).graph
        first, second, kind = kind_of(a, graph), kind_of(b, graph), self.kind
        if first is None or second is None:
            return None
        if first is not REAL and second is not REAL:
            if not self.on_whole or (first is TRUTH and second is TRUTH):
                return None
            kind = TRUTH if kind is TRUTH else WHOLE
        ids = self.record(graph, id_of(a, graph), id_of(b, graph))
        return made(Symbol, graph, ids, kind, is_plain(a) and is_plain(b))

    cdef object on_vectors(self, object a, object b):
        graph = (<Operand>(a if type(a) is SymbolArray else b)).graph
        cdef list left = entries_of(a, graph), right = entries_of(b, graph)
        if left is None and right is not None and kind_of(a, graph) is not None:
            left = [id_of(a, graph)] * len(right)
        elif right is None and left is not None and kind_of(b, graph) is not None:
            right = [id_of(b, graph)] * len(left)
        if left is None or right is None or len(left) != len(right):
            return None
        ids = [self.record(graph, one, other) for one, other in zip(left, right)]
        return made(SymbolArray, graph, as_array(ids, Integer), self.kind, False)

    cdef object on_rows(self, object a, object b):
        symbol = a if varies(a) else b if varies(b) else None
        if symbol is None:
            return None
        graph = (<Operand>symbol).graph
        if not (fits_row(a, graph) and fits_row(b, graph)):
            return None
        ids = graph.apply(self.operation, ids_in(a, graph), ids_in(b, graph))
        return made(SymbolArray, graph, ids, self.kind, False)


cdef object entry_of(object array, object index):
    """`array[index]`, for an int and a vector of symbols, if that entry varies."""
    if type(array) is not SymbolArray or (<Operand>array).kind is COMPLEX:
        return None
    cdef Operand vector = <Operand>array
    if vector.ids.ndim != 1 or not -len(vector.ids) <= index < len(vector.ids):
        return None
    number = vector.ids.item(index)
    return made(Symbol, vector.graph, number, vector.kind, False) if number >= 0 else None


def vector_of(object items):
    """Return `np.array(items)` for a list or a tuple of single numbers, the first a real symbol."""
    if (type(items) is not list and type(items) is not tuple) or not items or type(items[0]) is not Symbol:
        return None
    graph = (<Operand>items[0]).graph
    if kind_of(items[0], graph) is not REAL:
        return None
    for item in items:
        if kind_of(item, graph) is None:
            return None
    return made(SymbolArray, graph, as_array([id_of(item, graph) for item in items], Integer), REAL, False)
