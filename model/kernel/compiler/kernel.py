"""A compiled kernel, which is called on columns of a state array."""

import ctypes
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from model.base.arrays import Array, Indices
from model.base.workers import share_out, thread_count
from model.kernel.compiler.driver import Slots, module_text
from model.kernel.compiler.graph import Graph
from model.kernel.compiler.llvm_text import FunctionWriter, Vector
from model.kernel.compiler.machine_code import address_of
from model.kernel.compiler.node import ARGUMENTS, Cell

_POINTER, _COUNT = ctypes.c_void_p, ctypes.c_int64
_SIGNATURE = ctypes.CFUNCTYPE(
    None, *[_POINTER, _COUNT] * 3, *[_POINTER] * 4, _COUNT, *[_POINTER] * 2
)
_ALIGNMENT = 256  # bytes; LLVM takes a vector to lie at a multiple of its whole size
_NOTHING, _NO_ROWS = np.zeros(0), np.zeros(0, np.intp)


def _address(array: Array | Indices) -> int:
    return array.ctypes.data if array.size else 0


class Placement(NamedTuple):
    """Where a kernel's cells lie in one state array."""

    rows: Indices  # the state array's row for each of the kernel's slots
    slots: Indices  # the slot in a block for each row of the state array that has one


class Kernel:
    """The machine code of a graph. It releases the GIL, and runs on all cores."""

    def __init__(
        self, graph: Graph, results: Collection[Cell], argument_count: int, vector: Vector
    ) -> None:
        """Compile what the `results` depend on. Other cells are left with no meaning."""
        nodes, self.width = graph.needed_for(results), vector.width
        stored = {node.detail for node in nodes if node.operation == "store"}
        loaded = {node.detail for node in nodes if node.operation == "load"}
        cells = sorted(c for c in {*results, *stored, *loaded} if c.part != ARGUMENTS)
        shared = [cell for cell in cells if not graph.is_wide(cell)]
        fixed = [cell for cell in cells if graph.is_wide(cell) and cell not in stored]
        changing = [cell for cell in cells if graph.is_wide(cell) and cell in stored]
        arguments = [Cell(ARGUMENTS, index) for index in range(argument_count)]
        self._cells, self._shared_count = [*shared, *fixed, *changing], len(shared)
        slots = {
            cell: slot
            for memory in (arguments + shared, fixed + changing)
            for slot, cell in enumerate(memory)
        }
        counts = Slots(argument_count, len(shared), len(fixed), len(changing))
        text = module_text(FunctionWriter(nodes, slots, vector).text, counts, vector)
        self._function = _SIGNATURE(address_of(text))

    def place(self, starts: Mapping[str, int], line: Sequence[int] = ()) -> Placement:
        """Return the placement for parts that begin at `starts`, and a delay line at `line`."""
        rows = np.array([*(starts[cell.part] + cell.row for cell in self._cells), *line], np.intp)
        slots = np.zeros(rows.max() + 1, np.intp)
        slots[rows[self._shared_count :]] = np.arange(len(rows) - self._shared_count)
        return Placement(rows, slots)

    def run(
        self,
        table: Array,
        placement: Placement,
        runs: Indices,
        arguments: Array,
        schedule: Array = _NOTHING,
        traced_rows: Indices = _NO_ROWS,
        trace: Array = _NOTHING,
    ) -> None:
        """Compute the columns `runs` of `table[row, run]` in place. They must fill whole blocks.

        A run may stand twice in a block. `trace[sample, signal, run]` receives the `traced_rows`.
        """
        rows, traced = placement.rows, placement.slots[traced_rows]
        if len(placement.slots) > len(table) or not table.flags.c_contiguous:
            raise ValueError("the state array is not laid out as the kernel's records are")
        blocks, taken = len(runs) // self.width, np.zeros(1, np.int64)
        parameters: list[Any] = [table, table.shape[1], rows, len(rows), runs, blocks, taken]
        parameters += [arguments, schedule, traced, len(traced), trace]
        addresses = [
            _address(each) if isinstance(each, np.ndarray) else each for each in parameters
        ]

        # It holds the arrays, since a thread goes on using them if Ctrl+C ends this call.
        def work(_first: int, _last: int, _held: object = parameters) -> None:
            scratch = ctypes.create_string_buffer(len(rows) * self.width * 8 + _ALIGNMENT)
            self._function(*addresses, -(-ctypes.addressof(scratch) // _ALIGNMENT) * _ALIGNMENT)

        # Each thread takes blocks until none is left, so one on a busy core holds up no other.
        share_out(work, min(blocks, thread_count()), 1)
