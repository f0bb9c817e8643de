"""LLVM modules as machine code: compiled once on a machine, and loaded from the cache after that."""

import hashlib
import sys
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

from llvmlite import binding as llvm
from llvmlite import ir

from bayescrab.system import cache

counts: Counter[str] = Counter()  # of libraries "compiled", and "loaded" from the cache, in this process


class Library:
    """The C functions of one LLVM module, made ready when one of them is first asked for.

    Args:
        name: Starts the name of the cache's file.
        build: Writes the module. It is called only if the cache lacks the machine code.
        sources: Every Python file that has a say in what `build` writes.
    """

    def __init__(self, name: str, build: Callable[[], ir.Module], sources: Sequence[str | Path]) -> None:
        self.name, self.build, self.sources = name, build, sources
        self._engine: llvm.ExecutionEngine | None = None  # owns the memory that the functions are in
        self._lock = threading.Lock()

    def key(self) -> str:
        """A name that changes with anything that could change the machine code."""
        parts = [Path(source).read_bytes() for source in (*self.sources, __file__)]
        facts = (sys.version, version("numba"), version("llvmlite"), *_processor())
        return f"{self.name}-{hashlib.sha256(repr((parts, facts)).encode()).hexdigest()[:32]}"

    def address(self, function: str) -> int:
        """Where a function is, for as long as this library lives."""
        with self._lock:
            if self._engine is None:
                self._engine = self._load()
            address = self._engine.get_function_address(function)
        if not address:
            raise LookupError(f"The library {self.name} has no function {function}")
        return address

    def _load(self) -> llvm.ExecutionEngine:
        key, machine = self.key(), _target_machine()
        code = cache.read(key)
        if code is None:
            code = _compile(self.build(), machine)
            cache.write(key, code)
            counts["compiled"] += 1
        else:
            counts["loaded"] += 1
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return engine


def _processor() -> tuple[str, str, str]:
    """The platform, the CPU's name and its features."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform, and then goes by the name
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _target_machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, cpu, features = _processor()
    target = llvm.Target.from_triple(triple)
    # The relocation and code models are those that Numba gives to the same loader.
    relocation = "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    return target.create_target_machine(cpu, features, opt=2, reloc=relocation, codemodel="jitdefault", jit=True)


def _compile(module: ir.Module, machine: llvm.TargetMachine) -> bytes:
    module.triple, module.data_layout = llvm.get_process_triple(), str(machine.target_data)
    parsed = llvm.parse_assembly(str(module))
    parsed.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = False  # the loops are over vectors already
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(parsed, passes)
    return machine.emit_object(parsed)
