"""The data, and LIBLINEAR's unmodified programs and modules on either library."""

import atexit
import functools
import importlib.util
import json
import lzma
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[2]
OURS = ROOT / "build/liblinear"
OFFICIAL = Path(importlib.util.find_spec("liblinear").origin).parent
SCRATCH = Path(tempfile.mkdtemp())
atexit.register(shutil.rmtree, SCRATCH)


@functools.cache
def data(name):
    packed = Path(os.environ["TRSOLVE_DATA"], "libsvm", f"{name}.svm.xz")
    (SCRATCH / name).write_bytes(lzma.decompress(packed.read_bytes()))
    return SCRATCH / name


def run(command, ours, check=True, **variables):
    """Runs a command, and has the loader confirm whose library it got."""
    variables = {"LD_DEBUG": "libs", "LD_LIBRARY_PATH": str(OURS) if ours else ""} | variables
    done = subprocess.run(
        command,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        timeout=1800,
        check=False,
    )
    lines = done.stderr.splitlines()
    started = [Path(line.split("calling init: ")[1]) for line in lines if "calling init: " in line]
    linear = [path for path in started if path.name.startswith(("liblinear.", "clib."))]
    assert [OURS.resolve() in path.resolve().parents for path in linear] == [ours], linear
    done.stderr = "\n".join(line for line in lines if not line.split(":\t")[0].strip().isdigit())
    assert done.returncode == 0 or not check, done.stderr
    return done


def upstream_module(soname):
    older = {4: "2.43.0", 5: "2.47.0"}
    return (
        OFFICIAL if soname == 6 else Path(os.environ["OLD_LIBLINEAR"], older[soname], "liblinear")
    )


@functools.cache
def without_its_library(soname):
    """A copy of the module. With no bundled library it looks two folders above itself."""
    packages, name = SCRATCH / f"upstream{soname}/packages", f"liblinear.so.{soname}"
    shutil.copytree(
        upstream_module(soname), packages / "liblinear", ignore=shutil.ignore_patterns("clib.*")
    )
    (packages.parent / name).symlink_to(OURS / "upstream" / name)
    return packages


def in_module(soname, ours, job, *arguments):
    """What a function of jobs.py returns, under Debian's module or that of an upstream soname."""
    python, path = ["/usr/bin/python3"], ""
    if soname != "debian":
        # The older modules cannot work with today's SciPy, which -S hides.
        python = [sys.executable] + ["-S"] * (soname < 6)
        path = without_its_library(soname) if ours else upstream_module(soname).parent
    call = json.dumps([job, *arguments], default=str)
    done = run([*python, HERE / "jobs.py", call], ours, PYTHONPATH=str(path))
    return json.loads(done.stdout.splitlines()[-1])
