"""Adds one step to the build in pyproject.toml: mypyc compiles the modules that handle each packet.

That makes a simulated stream over twice as fast. nodes/compiled.py lists the modules and
imports them. Without a C compiler, or if the step fails, the plain Python runs instead.
"""

import os
import runpy
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace

from setuptools import Distribution, Extension, setup
from setuptools.command.build_ext import build_ext

NODES = Path(__file__).resolve().parent / "nodes"
compiled = SimpleNamespace(**runpy.run_path(str(NODES / "compiled.py")))

OPTIMISATION = os.getenv("MYPYC_OPT_LEVEL", "2")
OLDER_BUILDS = 2  # kept in a checkout, as a notebook may still be loading from one
C_OPTIONS = (
    "-w",  # a newer compiler may find fault
    "-fno-plt",  # so that each call into Python is a direct one
    "-ffp-contract=off",  # a fused multiply-add would round otherwise than Python does
)
MYPY_OPTIONS = ("--follow-imports=silent", "--ignore-missing-imports")


class BuildInParallel(build_ext):
    """Compiles the files of one extension on all cores, which setuptools does one by one."""

    def build_extension(self, extension: Extension) -> None:
        flags = [*extension.extra_compile_args, *C_OPTIONS]
        folders = [*extension.include_dirs, *{str(Path(each).parent) for each in extension.sources}]

        def compile_one(source: str) -> str:
            (made,) = self.compiler.compile(
                [source], self.build_temp, include_dirs=folders, extra_postargs=flags
            )
            return made

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            extension.extra_objects = list(pool.map(compile_one, extension.sources))
        extension.sources = []
        super().build_extension(extension)


def compile_into(package: Path) -> None:
    """Leave the compiled form of today's source in `package`."""
    from mypyc.build import mypycify

    name = compiled.folder_name()
    if compiled.is_whole(package / name):
        return
    # mypy finds a module by its path, so it needs a folder that is called layercast.
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        view = Path(*compiled.PACKAGE.split("."))
        shutil.copytree(NODES, view, ignore=shutil.ignore_patterns("*.so", "__pycache__", ".*"))
        (view.parent / "__init__.py").touch()
        files = [f"{view}/{module.replace('.', '/')}.py" for module in compiled.MODULES]
        extensions = mypycify(
            [*MYPY_OPTIONS, *files],
            opt_level=OPTIMISATION,
            debug_level="0",
            multi_file=True,
            group_name=f"{compiled.PACKAGE}.{compiled.GROUP}",
        )
        building = BuildInParallel(Distribution({"ext_modules": extensions}))
        building.build_lib, building.parallel = "built", os.cpu_count()
        building.ensure_finalized()
        building.run()
        shutil.copytree("built" / view, package / name, copy_function=replace, dirs_exist_ok=True)


def replace(source: str, target: str) -> None:
    """Copy a library so that no process ever finds half of it, or has its own written over."""
    Path(shutil.copy(source, f"{target}.unfinished")).replace(target)


def remove_older(package: Path, kept: int) -> None:
    others = set(package.glob(f"{compiled.FOLDER_PREFIX}*")) - {package / compiled.folder_name()}
    for folder in sorted(others, key=os.path.getmtime, reverse=True)[kept:]:
        shutil.rmtree(folder)


class Build(build_ext):
    def run(self) -> None:
        super().run()
        has_compiler = any(Path(self.get_ext_fullpath(e.name)).exists() for e in self.extensions)
        if not (has_compiler and compiled.is_wanted()):
            return
        installed = Path(self.build_lib, *compiled.PACKAGE.split(".")).resolve()
        package = NODES if self.editable_mode else installed
        try:
            compile_into(package)
            remove_older(package, OLDER_BUILDS if self.editable_mode else 0)
        except (Exception, SystemExit) as error:
            self.warn(f"the transport could not be compiled, and will run as Python: {error}")


setup(cmdclass={"build_ext": Build})
