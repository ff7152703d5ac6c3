"""Compile every kernel; those that use lanes once more per instruction set."""

import os
import platform
import re
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGE = Path("src/qbt_fast")
SOURCES = PACKAGE / "kernels"
GENERATED = Path("build/generated")
HEADERS = [path.as_posix() for path in SOURCES.glob("*.h")]
# Cython's memoryview support, compiled once instead of into every extension.
SHARED_UTILITY = "qbt_fast.kernels._cyutility"

WORKERS = min(os.cpu_count() or 1, 61)  # The most that a process pool takes on Windows.
MSVC = sysconfig.get_platform().startswith("win")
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
    if MSVC:  # It has no operators on vector types.
        return {}
    if sysconfig.get_platform().endswith("x86_64"):
        avx512 = ["-mavx512f", "-mavx512bw", "-mavx512dq", "-mavx512vl"]
        return {"sse2": ["-msse2"], "avx2": ["-mavx2"], "avx512": avx512}
    if sysconfig.get_platform().endswith(("aarch64", "arm64")):
        return {"neon": []}
    return {}


def extension(name: str, source: Path, flags: list[str]) -> Extension:
    return Extension(
        name,
        [source.as_posix()],
        include_dirs=[SOURCES.as_posix()],
        depends=HEADERS,
        extra_compile_args=COMMON_FLAGS + flags,
    )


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
    setup(ext_modules=modules, options={"build_ext": {"parallel": WORKERS}})


if __name__ == "__main__":  # Cython's worker processes may import this file.
    main()
