"""Compile every kernel; those that use lanes once more per instruction set."""

import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("src/qbt_fast")
SOURCES = PACKAGE / "kernels"
GENERATED = Path("build/generated")
HEADERS = [path.as_posix() for path in SOURCES.glob("*.h")]
# Cython's memoryview support, compiled once instead of into every extension.
SHARED_UTILITY = "qbt_fast.kernels._cyutility"

WORKERS = min(os.cpu_count() or 1, 61)  # The most that a process pool takes on Windows.
# MSVC has no operators on vector types, so on Windows we compile with the Clang that comes with
# Zig, a build requirement there. `scripts/wheels.py` names other targets for it.
HAS_ZIG = sysconfig.get_platform() == "win-amd64" and find_spec("ziglang")
ZIG_TARGET = os.environ.get("QBT_FAST_TARGET") or ("x86_64-windows-gnu" if HAS_ZIG else "")
MSVC = sysconfig.get_platform().startswith("win") and not ZIG_TARGET
# One wheel for this Python and all later ones.
STABLE_ABI = bool(ZIG_TARGET) or os.environ.get("QBT_FAST_STABLE_ABI") == "1"
CHECKED = os.environ.get("QBT_FAST_BOUNDS_CHECKS") == "1"
OPTIMISE = ["-O1", "-g1"] if CHECKED else ["-O3", "-g0"]
# Without fused multiply-adds every back end rounds alike, so scores agree to the bit.
COMMON_FLAGS = ["/O2"] if MSVC else [*OPTIMISE, "-ffp-contract=off", "-fno-math-errno"]


def build_for_one_processor() -> None:
    """Keep a universal Python on macOS from a double build, which could have no vector back end."""
    name = sysconfig.get_platform()
    if name.endswith("universal2") and "ARCHFLAGS" not in os.environ:
        os.environ["ARCHFLAGS"] = f"-arch {platform.machine()}"
        os.environ["_PYTHON_HOST_PLATFORM"] = name.replace("universal2", platform.machine())


def vector_backends() -> dict[str, list[str]]:
    """Compiler flags of each vector back end that the target platform has."""
    if MSVC:
        return {}
    processor = ZIG_TARGET.partition("-")[0] or sysconfig.get_platform()
    if processor.endswith("x86_64"):
        avx512 = ["-mavx512f", "-mavx512bw", "-mavx512dq", "-mavx512vl"]
        return {"sse2": ["-msse2"], "avx2": ["-mavx2"], "avx512": avx512}
    if processor.endswith(("aarch64", "arm64")):
        return {"neon": []}
    return {}


def extension(name: str, source: Path, flags: list[str]) -> Extension:
    return Extension(
        name,
        [source.as_posix()],
        include_dirs=[SOURCES.as_posix()],
        depends=HEADERS,
        extra_compile_args=COMMON_FLAGS + flags,
        define_macros=[("Py_LIMITED_API", hex(sys.hexversion >> 16 << 16))] if STABLE_ABI else [],
        py_limited_api=STABLE_ABI,
    )


class BuildWithZig(build_ext):
    """Compile and link for `ZIG_TARGET`. Zig keeps its own cache of what is up to date."""

    def get_ext_filename(self, fullname: str) -> str:
        return str(Path(*fullname.split("."))) + (".pyd" if "windows" in ZIG_TARGET else ".abi3.so")

    def build_extension(self, ext: Extension) -> None:
        python = Path(os.environ.get("QBT_FAST_TARGET_PYTHON") or sys.base_prefix)
        if "windows" in ZIG_TARGET:
            # Python's headers take any compiler but MSVC for a 32-bit one.
            flags, linking = ["-DMS_WIN64"], [python / "libs" / "python3.lib"]
        else:
            flags = ["-fPIC", "-fvisibility=hidden"]
            linking = ["-undefined", "dynamic_lookup"] if "macos" in ZIG_TARGET else []
        flags += [f"-I{folder}" for folder in (python / "include", *ext.include_dirs)]
        flags += [f"-D{name}={value}" for name, value in ext.define_macros]
        flags += [*ext.extra_compile_args, "-DNDEBUG", "-fwrapv", "-w"]
        # Linked apart from the package, which is not to get the import library.
        target = Path(self.get_ext_fullpath(ext.name))
        linked = Path(self.build_temp, target.name)
        compiled = linked.with_suffix(".o")
        for folder in (target.parent, linked.parent):
            folder.mkdir(parents=True, exist_ok=True)
        # In two steps, or Zig would build its C library again for each instruction set.
        zig = sys.executable, "-m", "ziglang", "cc", "-target", ZIG_TARGET
        subprocess.run([*zig, *flags, "-c", *ext.sources, "-o", compiled], check=True)
        subprocess.run([*zig, "-O3", "-s", "-shared", compiled, *linking, "-o", linked], check=True)
        shutil.copy(linked, target)


def module_name(kernel: Path) -> str:
    return ".".join(kernel.relative_to(PACKAGE.parent).with_suffix("").parts)


def vector_twin(kernel: Path, backend: str, flags: list[str]) -> Extension:
    """The same kernel source as a module of another name, such as `_align_avx2`."""
    source = GENERATED / f"{kernel.stem}_{backend}.pyx"
    if not source.exists():
        source.write_text(f'include "{kernel.name}"\n', encoding="utf-8")
    return extension(
        f"{module_name(kernel)}_{backend}", source, [f"-DQBT_{backend.upper()}", *flags]
    )


def extensions() -> list[Extension]:
    GENERATED.mkdir(parents=True, exist_ok=True)
    found = [extension(SHARED_UTILITY, GENERATED / "_cyutility.c", [])]
    for kernel in sorted(PACKAGE.rglob("_*.pyx")):
        found.append(extension(module_name(kernel), kernel, []))
        if re.search(r"^from \S+lanes cimport", kernel.read_text("utf-8"), re.MULTILINE):
            found += [vector_twin(kernel, *backend) for backend in vector_backends().items()]
    return found


def force_inlining(source: Path) -> None:
    """Make a lane kernel's `inline` functions always inline, which Cython has no syntax for.

    A recurrence is specialised by inlining it with constant switches. Cython's own helpers keep
    `inline` as a hint, since some are recursive. The build fails if the edit finds nothing.
    """
    text = source.read_text("utf-8")
    edited = re.sub(r"(?m)^static CYTHON_INLINE (?=[^(\n]*__pyx_f_)", "QBT_INLINE ", text)
    # Cython quotes the source in comments. An unchanged kernel's C was edited by an earlier build.
    has_inline = re.search(r"cdef inline (?!bint memoryview_check)", text)
    if has_inline and not re.search(r"(?m)^QBT_INLINE ", edited):
        raise SystemExit(f"{source}: found no function to inline; Cython's output has changed")
    if CHECKED:
        # After a failed bounds check Cython returns 0, which C will not assign to a vector. If
        # this edit misses one, the compiler stops the build.
        failed = r"(__Pyx_WriteUnraisable\(.*\n\s*)__pyx_r = 0;"
        edited = re.sub(failed, r"\1memset(&__pyx_r, 0, sizeof __pyx_r);", edited)
    if edited != text:
        source.write_text(edited, encoding="utf-8")


def main() -> None:
    build_for_one_processor()
    modules = cythonize(
        extensions(),
        build_dir="build/checked" if CHECKED else "build/release",
        nthreads=WORKERS,
        include_path=["src", PACKAGE.as_posix(), SOURCES.as_posix()],
        shared_utility_qualified_name=SHARED_UTILITY,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "show_performance_hints": not CHECKED,
        },
    )
    for source in (Path(module.sources[0]) for module in modules):
        if re.search(r'#include "\w*lanes\.h"', source.read_text("utf-8")):
            force_inlining(source)
    options = {"build_ext": {"parallel": WORKERS}}
    if STABLE_ABI:
        options["bdist_wheel"] = {"py_limited_api": f"cp3{sys.version_info.minor}"}
    commands = {"build_ext": BuildWithZig} if ZIG_TARGET else {}
    setup(ext_modules=modules, options=options, cmdclass=commands)


if __name__ == "__main__":  # Cython's worker processes may import this file.
    main()
