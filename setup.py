"""Build csrc/ as a static library and link each Cython binding against it."""

import os
import runpy
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.modified import newer_group

if sys.platform == "win32":
    CORE_FLAGS = BINDING_FLAGS = ["/std:c11", "/O2", "/fp:precise"]
    WARNINGS = ["/W3", "/WX"]
    SYSTEM_LIBRARIES = []
else:
    # No fused multiply-add, so seeded results are the same on every CPU.
    FLAGS = ["-std=c11", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
    CORE_FLAGS = [*FLAGS, "-O3", "-fvisibility=hidden"]
    BINDING_FLAGS = [*FLAGS, "-O2"]
    WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion", "-Werror"]
    SYSTEM_LIBRARIES = ["m"]

if os.environ.get("OCBAC_WERROR") == "1":
    CORE_FLAGS = CORE_FLAGS + WARNINGS
    BINDING_FLAGS = [*BINDING_FLAGS, WARNINGS[0], WARNINGS[-1]]

# The other bindings spend their time in calls to Python or the core. -O1 compiles them a third
# faster, and they run no slower.
WITH_LOOPS = {"_grouping", "_rows"}
JOBS = min(os.cpu_count() or 1, 8)
NUMPY_INCLUDE = Path(numpy.get_include())
INCLUDE_DIRS = ["csrc", str(NUMPY_INCLUDE)]
NUMPY_LIBRARY_DIRS = [NUMPY_INCLUDE.parent / "lib", Path(numpy.__file__).parent / "random" / "lib"]


def files(folder, pattern):
    return sorted(path.as_posix() for path in Path(folder).rglob(pattern))


class BuildCoreFirst(build_ext):
    """setuptools' own `build_clib` compiles one file at a time."""

    def core_object(self, source):
        (target,) = self.compiler.object_filenames([source], output_dir=self.build_temp)
        if self.force or newer_group([source, *files("csrc", "*.h")], target):
            self.compiler.compile(
                [source], self.build_temp, include_dirs=INCLUDE_DIRS, extra_postargs=CORE_FLAGS
            )
        return target

    def build_extensions(self):
        first, *rest = files("csrc", "*.c")
        objects = [self.core_object(first)]  # alone, since MSVC is set up on first use
        with ThreadPoolExecutor(self.parallel) as pool:
            objects += pool.map(self.core_object, rest)
        self.compiler.create_static_lib(objects, "ocbac_core", self.build_temp)
        self.compiler.add_library_dir(self.build_temp)
        super().build_extensions()


def extension(source, **more):
    glue = sys.platform != "win32" and Path(source).stem not in WITH_LOOPS
    return Extension(
        os.path.splitext(source)[0].replace("/", "."),
        [source],
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        extra_compile_args=BINDING_FLAGS + ["-O1"] * glue,
        py_limited_api=True,
        **more,
    )


def extensions():
    bindings = [
        extension(
            source,
            include_dirs=INCLUDE_DIRS,
            library_dirs=[str(folder) for folder in NUMPY_LIBRARY_DIRS],
            libraries=["ocbac_core", "npyrandom", "npymath", *SYSTEM_LIBRARIES],
            depends=files("csrc", "*.[ch]"),
        )
        for source in files("ocbac", "*.pyx")
    ]
    # Cython's own support code, compiled once. A copy in each binding would be most of the build.
    shared = extension("ocbac/_core/_cython.c")
    return cythonize(
        [shared, *bindings],
        build_dir="build/cython",
        nthreads=JOBS,
        shared_utility_qualified_name=shared.name,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
        },
    )


if __name__ == "__main__":  # Cython's worker processes may import this file
    runpy.run_path("csrc/generate.py", run_name="__main__")
    setup(
        ext_modules=extensions(),
        cmdclass={"build_ext": BuildCoreFirst},
        options={"bdist_wheel": {"py_limited_api": "cp311"}, "build_ext": {"parallel": JOBS}},
    )
