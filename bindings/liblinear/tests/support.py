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
    variables |= {"LD_DEBUG": "libs", "LD_LIBRARY_PATH": str(OURS) if ours else ""}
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
    assert [path.resolve().parent == OURS.resolve() for path in linear] == [ours], linear
    done.stderr = "\n".join(line for line in lines if not line.split(":\t")[0].strip().isdigit())
    assert done.returncode == 0 or not check, done.stderr
    return done


@functools.cache
def official_without_its_library():
    """A copy of the module. With no bundled library it looks two folders above itself."""
    packages = SCRATCH / "official/packages"
    shutil.copytree(OFFICIAL, packages / "liblinear", ignore=shutil.ignore_patterns("clib.*"))
    (packages.parent / "liblinear.so.6").symlink_to(OURS / "liblinear.so.6")
    return str(packages)


def in_module(soname, ours, job, *arguments):
    """What a function of jobs.py returns, under Debian's module (4) or the official one (6)."""
    python = "/usr/bin/python3" if soname == 4 else sys.executable
    path = official_without_its_library() if ours and soname == 6 else ""
    call = json.dumps([job, *arguments], default=str)
    done = run([python, HERE / "jobs.py", call], ours, PYTHONPATH=path)
    return json.loads(done.stdout.splitlines()[-1])
