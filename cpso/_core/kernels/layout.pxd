# How points lie in memory, and how they rank.
#
# A batch is cut into tiles of up to MAX_LANES points. Within a tile each variable is one row, so
# points fill the vector lanes, and the tile stays in cache while it is moved, confined and evaluated.
#
# A point is ranked by (violation, value), lower first:
#   violation 0             the objective returned `value`
#   violation nan_violation()    it returned NaN; value is infinite
#   a finite violation      constraints are violated by that much; value is infinite
#   an infinite violation   an interval is empty and value is the gap, or (value infinite) it was never evaluated

from libc.float cimport DBL_MIN
from libc.stdint cimport uint64_t


cdef enum:
    LANES = 8       # generators that run side by side, whatever the instruction set
    MAX_LANES = 64  # points in a tile, at most


cdef enum Rule:  # what confinement does with a coordinate
    REBOUND  # past a limit: set on it, and sent back at half speed
    CLAMP    # past a limit: set on it, and stopped
    REFLECT  # past a limit: mirrored in it, as is its velocity
    WRAP     # past a limit: enters again from the other one
    REDRAW   # past a limit: drawn anew between the limits, at the same speed
    PLACE    # x (and v) hold quantiles in [0, 1], to be turned into a position (and a step) within the limits
    KEPT     # nothing: the move has kept it within its limits


cdef struct Generator:  # SFC64, once for each lane
    uint64_t a[LANES]
    uint64_t b[LANES]
    uint64_t c[LANES]
    uint64_t counter[LANES]


cdef struct Batch:
    double* x              # positions: variable j of point i is x[offset(batch, i) + j * stride]
    double* v              # velocities in the same layout, or NULL
    double* value          # by point
    double* violation           # by point
    Generator* generators  # one for each tile, so that threads do not change the draws
    Py_ssize_t count       # points proposed
    Py_ssize_t padded      # count, and any spare lanes that may be computed along with them
    Py_ssize_t d           # variables
    Py_ssize_t stride      # points in a full tile
    Rule rule


cdef struct Tile:
    double* x              # variable j of lane i is x[j * stride + i]
    double* v
    double* value
    double* violation
    Generator* generator
    Py_ssize_t first       # index in the batch of lane 0
    Py_ssize_t count       # lanes that hold a proposed point
    Py_ssize_t lanes       # lanes to compute
    Py_ssize_t d
    Py_ssize_t stride


cdef inline double nan_violation() noexcept nogil:
    return DBL_MIN


cdef inline double bounce_of(Rule rule) noexcept nogil:
    """What REBOUND or CLAMP multiplies a stray's velocity by."""
    return -0.5 if rule == REBOUND else 0.0


cdef inline bint better(double violation, double value, double other_violation, double other_value) noexcept nogil:
    return (violation < other_violation) | ((violation == other_violation) & (value < other_value))


cdef inline Py_ssize_t round_up(Py_ssize_t count, Py_ssize_t multiple) noexcept nogil:
    return (count + multiple - 1) // multiple * multiple


cdef inline Py_ssize_t widest_tile(Py_ssize_t d) noexcept nogil:
    """Narrower with more variables, so that a tile fits the first-level cache."""
    return MAX_LANES if d <= 48 else LANES


cdef inline Py_ssize_t scratch_size(Py_ssize_t d) noexcept nogil:
    """Doubles of working memory that go with a tile: three tiles' worth or more, and room to overshoot."""
    return max(3 * widest_tile(d), 4 * LANES) * d + 8 * MAX_LANES


cdef inline Py_ssize_t offset(const Batch* batch, Py_ssize_t i) noexcept nogil:
    if i < batch.stride:
        return i
    return i // batch.stride * batch.stride * batch.d + i % batch.stride


cdef inline Py_ssize_t tile_count(const Batch* batch) noexcept nogil:
    if batch.count <= batch.stride:
        return batch.count > 0
    return (batch.count + batch.stride - 1) // batch.stride


cdef inline Tile tile_of(const Batch* batch, Py_ssize_t index) noexcept nogil:
    cdef Tile tile
    tile.first = index * batch.stride
    tile.x = batch.x + tile.first * batch.d
    tile.v = batch.v + tile.first * batch.d if batch.v != NULL else NULL
    tile.value = batch.value + tile.first
    tile.violation = batch.violation + tile.first
    tile.generator = batch.generators + index
    tile.count = min(batch.stride, batch.count - tile.first)
    tile.lanes = min(batch.stride, batch.padded - tile.first)
    tile.d = batch.d
    tile.stride = batch.stride
    return tile


cdef inline Batch only(const Batch* batch, Py_ssize_t i) noexcept nogil:
    """Point i as a batch of its own, in the same memory."""
    cdef Batch view = batch[0]
    view.x += offset(batch, i)
    if view.v != NULL:
        view.v += offset(batch, i)
    view.value += i
    view.violation += i
    view.count = view.padded = 1
    return view


cdef inline void resize(Batch* batch, Py_ssize_t count) noexcept nogil:
    """Propose the first `count` points. The lanes just past them may be overwritten."""
    batch.count = count
    batch.padded = round_up(count, LANES) if count > 1 else count


cdef inline void get_point(const Batch* batch, Py_ssize_t i, double* point) noexcept nogil:
    cdef const double* column = batch.x + offset(batch, i)
    cdef Py_ssize_t j, stride = batch.stride
    for j in range(batch.d):
        point[j] = column[j * stride]


cdef inline void set_point(const Batch* batch, Py_ssize_t i, const double* point) noexcept nogil:
    cdef double* column = batch.x + offset(batch, i)
    cdef Py_ssize_t j, stride = batch.stride
    for j in range(batch.d):
        column[j * stride] = point[j]
