"""Compiling a module of LLVM's language for this processor, and keeping the result on disk."""

import contextlib
import hashlib
import os
import threading
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm

from model.base import compiling
from model.base.home import cache_path

_KEPT_KERNELS = 500
_DIGEST_BYTES = 32
_LOCK = threading.Lock()
_ENGINES: dict[str, Any] = {}  # an engine owns its machine code, so none is ever dropped


@cache
def _processor() -> tuple[str, str, str]:
    """Return the target's triple, the processor's name and its features."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def vector_bits() -> int:
    """Return the width of the processor's vector registers in bits."""
    features = _processor()[2].split(",")
    return 512 if "+avx512f" in features else 256 if "+avx" in features else 128


def _target_machine() -> Any:
    triple, name, features = _processor()
    target = llvm.Target.from_triple(triple)
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        name, features, opt=2, reloc=relocation, codemodel="jitdefault", jit=True
    )


def _optimise(module: Any, machine: Any) -> None:
    options = llvm.create_pipeline_tuning_options(speed_level=1)
    options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)


def _read(path: Path) -> bytes | None:
    """Return the machine code in a file of the cache, or None if that is missing or damaged."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    digest, code = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
    return code if hashlib.sha256(code).digest() == digest else None


def _keep(path: Path, code: bytes) -> None:
    with contextlib.suppress(OSError):  # without a cache, each start compiles again
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(hashlib.sha256(code).digest() + code)
        for old in sorted(path.parent.glob("*.kernel"), key=os.path.getmtime)[:-_KEPT_KERNELS]:
            old.unlink()


def _load(text: str, path: Path) -> Any:
    """Return an engine that holds the module's machine code, from the file or else compiled."""
    machine, module, code = _target_machine(), llvm.parse_assembly(text), _read(path)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    with compiling.announced() if code is None else contextlib.nullcontext():
        if code is None:
            module.verify()
            _optimise(module, machine)
        engine = llvm.create_mcjit_compiler(module, machine)
        engine.set_object_cache(lambda _module, new: _keep(path, new), lambda _module: code)
        engine.finalize_object()
    return engine


def address_of(text: str) -> int:
    """Return the address of a module's function `@kernel`, compiling it unless it is cached.

    The cache is keyed by the whole text, so a changed equation can never meet stale code.
    """
    name = hashlib.sha256(repr((text, _processor(), llvm.llvm_version_info)).encode()).hexdigest()
    with _LOCK:
        if name not in _ENGINES:
            _ENGINES[name] = _load(text, cache_path("kernels", f"{name[:32]}.kernel"))
        return _ENGINES[name].get_function_address("kernel")
