"""Build csrc/ as a static library and link each Cython binding against it."""

import os
import runpy
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

if sys.platform == "win32":
    FLAGS = ["/std:c11", "/O2", "/fp:precise"]
    WARNINGS = ["/W3", "/WX"]
    SYSTEM_LIBRARIES = []
else:
    # No fused multiply-add, so seeded results are the same on every CPU.
    FLAGS = ["-std=c11", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
    WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion", "-Werror"]
    SYSTEM_LIBRARIES = ["m"]

STRICT = os.environ.get("OCBAC_WERROR") == "1"
CORE_FLAGS = FLAGS + (WARNINGS if STRICT else [])
BINDING_FLAGS = FLAGS + ([WARNINGS[0], WARNINGS[-1]] if STRICT else [])
if sys.platform != "win32":
    CORE_FLAGS += ["-fvisibility=hidden", "-g0"]
    BINDING_FLAGS += ["-O2", "-g0"]

NUMPY_INCLUDE = Path(numpy.get_include())
INCLUDE_DIRS = ["csrc", str(NUMPY_INCLUDE)]
NUMPY_LIBRARY_DIRS = [NUMPY_INCLUDE.parent / "lib", Path(numpy.__file__).parent / "random" / "lib"]


def files(folder, pattern):
    return sorted(path.as_posix() for path in Path(folder).rglob(pattern))


def extension(source, **more):
    return Extension(
        os.path.splitext(source)[0].replace("/", "."),
        [source],
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        extra_compile_args=BINDING_FLAGS,
        py_limited_api=True,
        **more,
    )


class BuildCoreFirst(build_ext):
    """`build_ext` alone, as in an editable install, does not build the library."""

    def run(self):
        self.run_command("build_clib")
        super().run()

    def build_extensions(self):
        # The linker wants a static library before the libraries that it calls.
        self.compiler.set_libraries([])
        super().build_extensions()


runpy.run_path("csrc/generate.py", run_name="__main__")
core = {
    "sources": files("csrc", "*.c"),
    "include_dirs": INCLUDE_DIRS,
    "cflags": CORE_FLAGS,
    "obj_deps": {"": files("csrc", "*.h")},
}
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

setup(
    libraries=[("ocbac_core", core)],
    ext_modules=cythonize(
        [shared, *bindings],
        build_dir="build/cython",
        shared_utility_qualified_name=shared.name,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
        },
    ),
    cmdclass={"build_ext": BuildCoreFirst},
    options={"bdist_wheel": {"py_limited_api": "cp311"}, "build_ext": {"parallel": os.cpu_count()}},
)
