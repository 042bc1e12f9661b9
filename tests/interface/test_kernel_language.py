"""Each operation that the manual lists, compiled for lanes, against Python's own result."""

import math

import numpy as np
import pytest

from model.kernel.compiler.errors import LanguageError
from model.kernel.compiler.kernel import Kernel
from model.kernel.compiler.llvm_text import Vector
from model.kernel.compiler.node import Cell
from model.kernel.compiler.specialising import specialise
from model.kernel.lanes import WIDTH, only_if, repeat
from model.kernel.records import Rows
from slewdeck.extend import any_lane, clip, dead_zone, equation, sign, uniform, where, wrap

X, Y = np.append(np.linspace(-3, 3, WIDTH - 2), [0.0, 0.5]), np.linspace(0.2, 2.5, WIDTH)


@equation
def results(x, y):
    return (
        *(x**2, abs(x) ** y, math.pow(y, x), x % y, +x, math.fabs(x), math.ceil(x) + 0.0),
        *(math.exp(x), math.log(y), math.log10(y), math.sin(x), math.cos(x), math.tan(x)),
        *(math.tanh(x), math.asin(x / 4), math.acos(x / 4), math.atan(x), math.atan2(x, y)),
        *(math.hypot(x, y), sign(x), dead_zone(x, y), clip(x, -1.0, y), wrap(3 * x)),
        *(where(x != 0.0, x, y), where((x > 0.0) & (y > 1.0) | (x < -2.0), x, y)),
    )


@equation
def compute(rows):
    found = results(rows[0], rows[1])
    for index in range(len(found)):
        rows[2 + index] = found[index]
    rows[1] = where(~(rows[0] > 0.0), 1.0, rows[0])


EXPECTED = np.vstack(
    [X, np.where(X > 0, X, 1.0), np.transpose(list(map(results, X.tolist(), Y.tolist())))]
)


def compiled(function, table, vector=None, known=()):
    """Return the table after the function has run on it. The `known` rows are compiled in."""
    table = np.array(table, float)

    def equations(tracer):
        tracer.stand_in(function)(tracer.read(Rows, Cell("rows", 0)))

    values = {Cell("rows", row): table[row, 0] for row in known}
    graph = specialise(equations, lambda cell: table[cell.row, 0], values).graph
    cells = [Cell("rows", row) for row in range(len(table))]
    kernel = Kernel(graph, cells, 0, vector or Vector(4, "double"))
    kernel.run(table, kernel.place({"rows": 0}), np.arange(table.shape[1]), np.zeros(0))
    return table


def inputs():
    return np.vstack([X, Y, np.zeros((len(EXPECTED) - 2, WIDTH))])


@pytest.mark.parametrize(("real", "error"), [("double", 1e-12), ("float", 2e-5)])
def test_each_operation_gives_what_python_gives_at_any_width(real, error):
    narrow, wide = (compiled(compute, inputs(), Vector(width, real)) for width in (1, WIDTH))
    assert wide == pytest.approx(EXPECTED, rel=error, abs=error)
    assert np.array_equal(narrow, wide)


@pytest.mark.parametrize("known", [[0], [1], [0, 1]])
@pytest.mark.parametrize(("x", "y"), [(0.0, 1.0), (1.0, 2.0), (-1.0, 1.0), (-2.5, 0.3)])
def test_values_that_are_compiled_in_give_the_same(x, y, known):
    def all_but_the_last(rows):
        for index, found in enumerate(results(rows[0], rows[1])):
            rows[2 + index] = found

    table = [[x], [y], *[[9.0]] * (len(EXPECTED) - 2)]
    found = compiled(all_but_the_last, table, Vector(1, "double"), known)
    assert found[2:, 0] == pytest.approx(results(x, y), abs=1e-12)


def test_loops_and_skipped_blocks_run_as_in_python():
    def collatz(rows):
        for step in repeat(uniform(rows[0])):
            for _ in only_if(any_lane(rows[1] > 1.0)):
                following = where(rows[1] % 2 == 0, rows[1] / 2, 3 * rows[1] + 1)
                rows[2] = where(rows[1] > 1.0, step + 1, rows[2])
                rows[1] = where(rows[1] > 1.0, following, rows[1])

    found = compiled(collatz, [[200] * 4, [1, 6, 7, 27], [0] * 4], known=[2])
    assert found[2].tolist() == [0, 8, 16, 111]  # the published lengths of these sequences


def leaking(rows):
    total = rows[1]
    for _ in repeat(uniform(rows[0])):
        total = total + rows[1]
    rows[1] = total


def counting(rows):
    if uniform(rows[0]) > 2:
        rows[0] = rows[1]


@pytest.mark.parametrize(("code", "cause"), [(leaking, "out of its block"), (counting, "changes")])
def test_what_would_be_compiled_wrongly_is_refused(code, cause):
    with pytest.raises(LanguageError, match=cause):
        compiled(code, [[3] * 4, [1] * 4])


def test_a_program_can_still_compile_the_language_with_numba():
    from model.kernel.entry import entry
    from model.kernel.numba_records import token, view

    block = inputs()
    entry(lambda kind, memory: compute(view(kind, memory, 0)))(token(Rows), block.reshape(-1))
    assert block == pytest.approx(EXPECTED, rel=1e-12, abs=1e-12)
