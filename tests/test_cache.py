"""Whatever happens to the cache costs a compilation and nothing more."""

import ctypes
import subprocess
import sys
from pathlib import Path

import platformdirs
import pytest
from llvmlite import ir

from bayescrab.system import cache, machine_code

ROOT = Path(__file__).parents[1]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESCRAB_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def source(tmp_path):
    (tmp_path / "number.txt").write_text("42")
    return tmp_path / "number.txt"


def answer(source):
    """What a fresh library that returns the number in `source` returns, and how many compilations that took."""

    def build():
        module, integer = ir.Module(), ir.IntType(64)
        function = ir.Function(module, ir.FunctionType(integer, []), "answer")
        ir.IRBuilder(function.append_basic_block()).ret(integer(int(source.read_text())))
        return module

    library, before = machine_code.Library("answer", build, [source]), machine_code.counts["compiled"]
    return ctypes.CFUNCTYPE(ctypes.c_int64)(library.address("answer"))(), machine_code.counts["compiled"] - before


def test_the_folder_is_the_users_unless_it_is_moved(folder, monkeypatch):
    assert cache.folder() == folder
    monkeypatch.delenv("BAYESCRAB_CACHE")
    assert cache.folder() == platformdirs.user_cache_path("bayescrab", appauthor=False)


def test_code_is_compiled_once_and_again_after_an_edit(source):
    assert [answer(source), answer(source)] == [(42, 1), (42, 0)]
    source.write_text("43")
    assert answer(source) == (43, 1)


@pytest.mark.parametrize("fact", ["version", "llvm.get_host_cpu_name", "sys.version"])
def test_the_key_follows_the_versions_and_the_processor(source, monkeypatch, fact):
    library = machine_code.Library("answer", ir.Module, [source])
    before = library.key()
    monkeypatch.setattr(f"{machine_code.__name__}.{fact}", "other" if fact == "sys.version" else lambda *_: "other")
    assert library.key() != before


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[:10],
        lambda content: content[: len(content) // 2],
        lambda content: content[:100] + bytes([content[100] ^ 1]) + content[101:],
        lambda content: bytes(len(content)),
        lambda content: content + b"more",
    ],
)
def test_a_damaged_file_is_replaced(source, folder, damage):
    answer(source)
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [answer(source), answer(source)] == [(42, 1), (42, 0)]


def test_a_file_under_another_files_name_is_not_loaded(folder):
    cache.write("first", b"content")
    (path,) = folder.iterdir()
    path.rename(path.with_name(path.name.replace("first", "second")))
    assert cache.read("second") is None


def test_a_folder_that_cannot_be_made(source, folder):
    folder.write_text("a file is in the way")
    assert [answer(source), answer(source)] == [(42, 1), (42, 1)]
    assert cache.size() == 0


@pytest.mark.parametrize("step", ["write_bytes", "replace"])
def test_a_read_only_folder(source, folder, monkeypatch, step):
    def refuse(*_):  # permissions would not stop an administrator
        raise PermissionError

    monkeypatch.setattr(Path, step, refuse)
    assert answer(source) == (42, 1)
    assert not list(folder.iterdir())


def test_clearing_leaves_what_is_not_ours(source, folder):
    cache.clear()
    assert cache.size() == 0
    answer(source)
    assert cache.size() == sum(path.stat().st_size for path in folder.iterdir()) > 0
    (folder / "notes.txt").write_text("mine")
    cache.clear()
    assert (cache.size(), [path.name for path in folder.iterdir()]) == (0, ["notes.txt"])


def test_processes_that_fill_it_at_once_never_see_half_a_file(folder):
    script = """
import sys
from bayescrab.system import cache
assert not {"numba", "llvmlite"} & set(sys.modules)
for _ in range(100):
    cache.write("shared", bytes(200_000))
    assert cache.read("shared") == bytes(200_000) or sys.platform == "win32"  # which locks a file being replaced
"""
    processes = [subprocess.Popen([sys.executable, "-c", script], cwd=ROOT) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    assert len(list(folder.iterdir())) == 1
    assert cache.read("shared") == bytes(200_000)
