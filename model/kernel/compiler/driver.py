"""The LLVM code around a kernel's equations, which moves blocks of runs in and out of memory.

The state array is of doubles, with one column for each run. A block's rows are copied side by side
into scratch memory in the kernel's own precision, flown there, and copied back if they can change.
"""

import platform
from typing import NamedTuple

from model.kernel.compiler.llvm_text import PARAMETERS, Vector

_FLUSH_TO_ZERO = 0x8040  # the bits of x86's MXCSR


class Slots(NamedTuple):
    """How many values of each kind a kernel has. The list of its rows is in this order."""

    arguments: int  # not rows, but the first of the shared values
    shared: int
    fixed: int
    changing: int  # the rows of the delay line follow these


def _loop(name: str, first: object, end: object, *body: str) -> str:
    """Return a loop that counts `%name` from `first` up to but not including `end`."""
    return f"""
  br label %{name}.begin
{name}.begin:
  br label %{name}.test
{name}.test:
  %{name} = phi i64 [{first}, %{name}.begin], [%{name}.next, %{name}.again]
  %{name}.more = icmp slt i64 %{name}, {end}
  br i1 %{name}.more, label %{name}.do, label %{name}.end
{name}.do:
  {chr(10).join(body)}
  br label %{name}.again
{name}.again:
  %{name}.next = add i64 %{name}, 1
  br label %{name}.test
{name}.end:"""


def _item(name: str, array: str, index: str) -> str:
    """Return the instructions that load `%name` from an array of integers."""
    return f"""
  %{name}.at = getelementptr i64, ptr {array}, i64 {index}
  %{name} = load i64, ptr %{name}.at"""


def _row(name: str, index: str) -> str:
    """Return the instructions that point `%name` at the state array's row for a slot."""
    return f"""{_item(f"{name}.number", "%rows", index)}
  %{name}.start = mul i64 %{name}.number, %stride
  %{name} = getelementptr double, ptr %table, i64 %{name}.start"""


def _copier(name: str, vector: Vector, source: tuple[str, str], target: tuple[str, str]) -> str:
    """Return a function that copies each lane between a block's row and the state array's."""
    (kind, place), (new_kind, new_place) = source, target
    cast = "bitcast" if kind == new_kind else "fpext" if kind == "float" else "fptrunc"
    each = f"""{_item("run", "%runs", "%lane")}
  %in_row = getelementptr double, ptr %row, i64 %run
  %in_block = getelementptr {vector.real}, ptr %lanes, i64 %lane
  %value = load {kind}, ptr {place}
  %converted = {cast} {kind} %value to {new_kind}
  store {new_kind} %converted, ptr {new_place}"""
    return f"""
define internal void @{name}(ptr %lanes, ptr %row, ptr %runs) #0 {{
{_loop("lane", 0, vector.width, each)}
  ret void
}}"""


def _copy_sample(lanes: str) -> str:
    each = f"""{_item("slot", "%traced", "%signal")}
  %lanes = getelementptr {lanes}, ptr %block, i64 %slot
  %number = add i64 %first, %signal
  %start = mul i64 %number, %stride
  %row = getelementptr double, ptr %trace, i64 %start
  call void @put(ptr %lanes, ptr %row, ptr %runs)"""
    return f"""
define internal void @copy_sample(ptr %block, ptr %traced, i64 %signals, ptr %trace, i64 %stride,
    ptr %runs, i64 %sample) noinline #0 {{
  %first = mul i64 %sample, %signals
{_loop("signal", 0, "%signals", each)}
  ret void
}}"""


def _copy_rows(name: str, function: str, lanes: str, first: int) -> str:
    each = f"""{_row(f"{name}.row", f"%{name}")}
  %{name}.lanes = getelementptr {lanes}, ptr %slots, i64 %{name}
  call void @{function}(ptr %{name}.lanes, ptr %{name}.row, ptr %runs)"""
    return _loop(name, first, "%row_count", each)


def _copy_shared(slots: Slots, width: int) -> tuple[str, str]:
    """Return the code that reads the shared rows from a block's first run, and writes all."""
    take = f"""{_row("take.row", "%take")}{_item("take.run", "%runs", "0")}
  %take.from = getelementptr double, ptr %take.row, i64 %take.run
  %take.to = getelementptr double, ptr %shared_rows, i64 %take
  %take.value = load double, ptr %take.from
  store double %take.value, ptr %take.to"""
    give = f"""{_row("give.row", "%give")}{_item("give.run", "%runs", "%lane")}
  %give.to = getelementptr double, ptr %give.row, i64 %give.run
  %give.from = getelementptr double, ptr %shared_rows, i64 %give
  %give.value = load double, ptr %give.from
  store double %give.value, ptr %give.to"""
    giving = _loop("give", 0, slots.shared, _loop("lane", 0, width, give))
    return _loop("take", 0, slots.shared, take), giving


def _for_each_free_block(code: str) -> str:
    """Return a loop that takes the `%number` of a block that no thread has, until none is left."""
    return f"""
  br label %next_block
next_block:
  %number = atomicrmw add ptr %taken, i64 1 monotonic
  %is_left = icmp slt i64 %number, %blocks
  br i1 %is_left, label %fly_block, label %all_taken
fly_block:{code}
  br label %next_block
all_taken:"""


def _without_subnormals(code: str) -> str:
    """Return code that takes numbers below 1e-38 as zero, since many x86 chips are slow on them."""
    return f"""
  %mode = alloca i32
  call void @llvm.x86.sse.stmxcsr(ptr %mode)
  %old_mode = load i32, ptr %mode
  %new_mode = or i32 %old_mode, {_FLUSH_TO_ZERO}
  store i32 %new_mode, ptr %mode
  call void @llvm.x86.sse.ldmxcsr(ptr %mode){code}
  store i32 %old_mode, ptr %mode
  call void @llvm.x86.sse.ldmxcsr(ptr %mode)"""


def module_text(equations: str, slots: Slots, vector: Vector) -> str:
    """Return a whole module, whose function `@kernel` flies `%blocks` blocks of `%all_runs`."""
    lanes, in_block, in_row = (
        vector.of(vector.real),
        (vector.real, "%in_block"),
        ("double", "%in_row"),
    )
    take_shared, give_shared = _copy_shared(slots, vector.width)
    one_block = f"""
  %runs = getelementptr [{vector.width} x i64], ptr %all_runs, i64 %number
{take_shared}
{_copy_rows("in", "get", lanes, slots.shared)}
  call void @equations({PARAMETERS})
{_copy_rows("out", "put", lanes, slots.shared + slots.fixed)}
{give_shared}"""
    flying, declarations = _for_each_free_block(one_block), ""
    if vector.real == "float" and platform.machine().lower() in ("x86_64", "amd64"):
        flying = _without_subnormals(flying)
        declarations = "".join(f"declare void @llvm.x86.sse.{x}mxcsr(ptr)\n" for x in ("st", "ld"))
    argument = """
  %argument.from = getelementptr double, ptr %arguments, i64 %argument
  %argument.to = getelementptr double, ptr %shared, i64 %argument
  %argument.value = load double, ptr %argument.from
  store double %argument.value, ptr %argument.to"""
    return f"""{declarations}{equations}
{_copier("get", vector, in_row, in_block)}
{_copier("put", vector, in_block, in_row)}
{_copy_sample(lanes)}
define void @kernel(ptr %table, i64 %stride, ptr %rows, i64 %row_count, ptr %all_runs, i64 %blocks,
    ptr %taken, ptr %arguments, ptr %schedule, ptr %traced, i64 %signals, ptr %trace,
    ptr %block) #0 {{
  %shared = alloca double, i64 {slots.arguments + slots.shared}
  %shared_rows = getelementptr double, ptr %shared, i64 {slots.arguments}
  %slots = getelementptr {lanes}, ptr %block, i64 {-slots.shared}
  %line = getelementptr {lanes}, ptr %block, i64 {slots.fixed + slots.changing}
{_loop("argument", 0, slots.arguments, argument)}
{flying}
  ret void
}}
attributes #0 = {{ nounwind }}
"""
