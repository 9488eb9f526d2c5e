"""idbf as others get it, in folders outside the checkout.

usage: test_install.py BUILD_FOLDER [unittest arguments]
"""
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tarfile
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(sys.argv[1])
CACHE = dict(re.findall(r"^(\w+):\w+=(.*)$", (BUILD / "CMakeCache.txt").read_text(), re.M))
CMAKE, CC = CACHE["CMAKE_COMMAND"], CACHE["CMAKE_C_COMPILER"]
MPIEXEC = [CACHE["MPIEXEC_EXECUTABLE"], "-n", "2"]
SAME_TOOLS = [f"-D{name}={CACHE[name]}" for name in (
    "CMAKE_C_COMPILER", "MPI_C_COMPILER", "PETSC_DIR", "PETSC_ARCH", "IDBF_SCALAPACK_LIBRARIES",
    "CMAKE_PREFIX_PATH") if CACHE.get(name)]


class Outside(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        cls.folder = Path(folder.name)
        cls.examples = shutil.copytree(SOURCE / "docs/examples", cls.folder / "examples")

    @classmethod
    def call(cls, *command, fails=False, **environment):
        done = subprocess.run([str(word) for word in command], cwd=cls.folder, text=True,
                              env={**os.environ, **environment}, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT)
        if bool(done.returncode) != fails:
            raise AssertionError(f"{command} returned {done.returncode}:\n{done.stdout}")
        return done.stdout

    def check_examples(self, folder):
        output = self.call(*MPIEXEC, folder / "own_kernel")
        self.assertAlmostEqual(float(re.search(r"y\[0\] = (\S+),", output)[1]), 2000, delta=0.01)
        output = self.call(*MPIEXEC, folder / "petsc_solve", "-pc_type", "idbf_sweep",
                           "-ksp_converged_reason")
        self.assertIn("CONVERGED_RTOL", output)

    def check_programs(self, prefix):
        self.call(*MPIEXEC, prefix / "bin/idbf-scatter", "-shape", "arc", "-n", "500")
        report = json.loads((self.folder / "out/report.json").read_text())
        self.assertTrue(report["converged"])
        self.assertLessEqual(report["error"], 1e-4)
        self.assertIn(str(prefix), self.call("ldd", prefix / "bin/idbf-scatter"))
        self.call(prefix / "bin/idbf-transform", "-kernel", "fio", "-n", "200", "-output", "fio")
        self.assertTrue((self.folder / "fio/y.npy").exists())
        self.call(prefix / "bin/idbf-plot", "--help")


class Package(Outside):
    """The CPack archive, unpacked somewhere that the build never knew."""

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.call(CACHE["CMAKE_CPACK_COMMAND"], "--config", BUILD / "CPackConfig.cmake", "-B", ".")
        archive, = cls.folder.glob("idbf-*.tar.gz")
        with tarfile.open(archive) as package:
            package.extractall(cls.folder / "unpacked")
        cls.prefix, = (cls.folder / "unpacked").iterdir()
        cls.lib = cls.prefix / CACHE["CMAKE_INSTALL_LIBDIR"]

    def flags(self, module):
        return shlex.split(self.call("pkg-config", "--cflags", "--libs", module,
                                     PKG_CONFIG_PATH=str(self.lib / "pkgconfig")))

    def test_programs(self):
        self.check_programs(self.prefix)

    def test_pkg_config(self):
        for source in self.examples.glob("*.c"):
            module = "idbf-core" if source.stem == "own_kernel" else "idbf"
            self.call(CC, source, *self.flags(module), "-o", source.stem)
            self.call(self.folder / source.stem)
        self.check_examples(self.folder)
        self.assertNotIn("petsc", self.call("ldd", "own_kernel").replace(str(self.folder), ""))

    def test_find_package(self):
        self.call(CMAKE, "-S", self.examples, "-B", "found", f"-DCMAKE_PREFIX_PATH={self.prefix}")
        self.call(CMAKE, "--build", "found")
        self.check_examples(self.folder / "found")

    def test_each_header_stands_alone_in_c_and_cxx(self):
        for header in (self.prefix / "include").iterdir():
            module = "idbf" if header.stem in ("idbf_petsc", "idbf_scatter") else "idbf-core"
            flags = [flag if str(self.prefix) in flag else re.sub("^-I", "-isystem", flag)
                     for flag in self.flags(module)]
            (self.folder / "alone.c").write_text(
                f"#include <{header.name}>\nint main(void) {{ return !idbf_version(); }}\n")
            for compiler in [CC, "-std=c99"], [os.environ.get("CXX", "c++"), "-std=c++11"]:
                with self.subTest(header=header.name, compiler=compiler):
                    self.call(*compiler, "-Wall", "-Wextra", "-pedantic", "-Werror", "alone.c",
                              *flags, "-o", "alone")

    def test_libraries_are_versioned_and_export_the_public_names_alone(self):
        text = "".join(header.read_text() for header in (self.prefix / "include").iterdir())
        declared = set(re.findall(r"^IDBF_API\b[^(;]*?(\w+)\(", text, re.M))
        exported = {}
        for name in "idbf", "idbf_core":
            library = self.lib / f"lib{name}.so"
            self.assertIn(f"[lib{name}.so.1]", self.call("readelf", "-d", library))
            self.assertNotIn("undefined symbol", self.call("ldd", "-r", library))
            symbols = self.call("nm", "-D", "--defined-only", library).split()[2::3]
            exported[name] = {symbol for symbol in symbols if not symbol.startswith("_")}
        self.assertEqual(exported["idbf"], declared)
        self.assertLess(exported["idbf_core"], declared)

    def test_all_versions_agree(self):
        version = CACHE["CMAKE_PROJECT_VERSION"]
        self.assertIn(f" {version} ", self.call(self.prefix / "bin/idbf-scatter", "-version"))
        self.assertIn(f"Version: {version}\n", (self.lib / "pkgconfig/idbf.pc").read_text())


class Subproject(Outside):
    def test_fetch_content_from_a_git_url(self):
        repository = self.folder / "repository"
        for name in "src", "include", "drivers", "docs", "scripts":
            shutil.copytree(SOURCE / name, repository / name)
        for path in SOURCE.iterdir():
            if path.is_file() and not path.name.startswith("."):
                shutil.copy(path, repository)
        git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@invalid",
               "-c", "commit.gpgsign=false"]
        for command in "init", "checkout -b main", "add .", "commit -m sources":
            self.call(*git, *command.split())

        # There is no tests folder, so this fails if a subproject asks for the tests.
        prefix = self.folder / "prefix"
        self.call(CMAKE, "-S", self.examples, "-B", "fetched", f"-DIDBF_URL={repository.as_uri()}",
                  "-DCMAKE_BUILD_TYPE=None", f"-DCMAKE_INSTALL_PREFIX={prefix}", *SAME_TOOLS)
        self.call(CMAKE, "--install", "fetched")
        self.assertFalse(prefix.exists())
        self.call(CMAKE, "-DIDBF_INSTALL=ON", "fetched")
        self.call(CMAKE, "--build", "fetched", "--parallel", "2")
        self.check_examples(self.folder / "fetched")
        self.call(CMAKE, "--install", "fetched")
        shutil.rmtree(self.folder / "fetched")
        self.check_programs(prefix)


class Configure(Outside):
    def configure(self, petsc, *options, fails=True):
        tools = [option for option in SAME_TOOLS if not option.startswith("-DPETSC")]
        return " ".join(self.call(CMAKE, "-S", SOURCE, "-B", "build", *tools, *options, fails=fails,
                                  PETSC_DIR=str(petsc), PETSC_ARCH="arch").split())

    def test_an_unfit_petsc_is_named_with_what_to_do(self):
        petsc = self.folder / "petsc"
        self.assertIn("no lib/pkgconfig/petsc.pc", self.configure(petsc))
        (petsc / "arch/lib/pkgconfig").mkdir(parents=True)
        for version, features, defect in [("3.18.5", ["REAL_DOUBLE"], "real numbers"),
                                          ("3.22.0", ["COMPLEX", "REAL_SINGLE"], "precision"),
                                          ("3.9.4", ["COMPLEX", "REAL_DOUBLE"], "version 3.9.4")]:
            (petsc / "arch/lib/pkgconfig/petsc.pc").write_text(
                f"includedir={petsc}\nName: PETSc\nDescription: none\nVersion: {version}\n")
            (petsc / "petscconf.h").write_text(
                "".join(f"#define PETSC_USE_{feature} 1\n" for feature in features))
            message = self.configure(petsc)
            self.assertIn(defect, message)
            self.assertIn("--with-scalar-type=complex", message)
        self.configure(petsc, "-DIDBF_WITH_PETSC=OFF", fails=False)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1] + sys.argv[2:])
