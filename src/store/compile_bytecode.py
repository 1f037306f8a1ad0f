"""Compiles stored wheels to bytecode in the background, for later environments to link.

PYLAUNCH_JOB lists, in JSON: the id of the process to make way for (or 0), the folder name for this Python's bytecode,
a site-packages to link it into (or ""), and the wheels' folders.
"""
import contextlib
import json
import os
import py_compile
import shutil
import sys
import time
import warnings


def is_worth_compiling(path):
    folders = path.split("/")[:-1]
    # Tests are half of pandas and scipy, and nobody imports them.
    return path.endswith(".py") and "tests" not in folders and not (folders and folders[0].endswith(".data"))


def compile_wheel(wheel, name):
    target = os.path.join(wheel, name)
    work = "%s.%d.tmp" % (target, os.getpid())
    with open(os.path.join(wheel, "manifest.json"), encoding="utf-8") as file:
        manifest = json.load(file)
    os.mkdir(work)
    try:
        compiled = []
        for path, _, _ in manifest["files"]:
            if not is_worth_compiling(path):
                continue
            folder, slash, module = path.rpartition("/")
            cached = "%s%s__pycache__/%s.%s.pyc" % (folder, slash, module[:-3], sys.implementation.cache_tag)
            output = os.path.join(work, cached)
            try:
                mode = py_compile.PycInvalidationMode.TIMESTAMP
                py_compile.compile(os.path.join(wheel, "files", path), output, path, True, 0, mode)
            except py_compile.PyCompileError:
                continue
            os.utime(output, (manifest["modified"],) * 2)
            compiled.append([cached, os.path.getsize(output), path])
        with open(os.path.join(work, "compiled.json"), "w") as file:
            json.dump(compiled, file)
        os.rename(work, target)
    finally:
        shutil.rmtree(work, ignore_errors=True)


def link_wheel(wheel, name, site_packages):
    with open(os.path.join(wheel, name, "compiled.json")) as file:
        compiled = json.load(file)
    for cached, _, source in compiled:
        target = os.path.join(site_packages, cached)
        try:
            if os.path.samefile(os.path.join(wheel, "files", source), os.path.join(site_packages, source)):
                if not os.path.isdir(os.path.dirname(target)):
                    os.mkdir(os.path.dirname(target))
                os.link(os.path.join(wheel, name, cached), target)
        except OSError:
            pass  # Python was there first, or the environment is gone.


def is_current(wheel, entry):
    """Whether the bytecode is finished, or another process has lately begun it."""
    return not entry.endswith(".tmp") or time.time() - os.path.getmtime(os.path.join(wheel, entry)) < 300


def make_way(pid):
    """Lets the user's program start first. Even at the lowest priority we would slow it, under a container's quota."""
    os.nice(19)
    # Linux shares the cores between sessions first, whatever their processes' priority, and we have a session of our own.
    with contextlib.suppress(OSError), open("/proc/self/autogroup", "w") as group:
        group.write("19")
    for _ in range(400):
        try:
            os.kill(pid, 0)
        except OSError:
            return
        time.sleep(0.05)


def main(pid, name, site_packages, wheels):
    warnings.simplefilter("ignore")
    if pid and os.name == "posix":
        make_way(pid)
    for wheel in wheels:
        try:
            is_taken = any(entry.startswith(name) and is_current(wheel, entry) for entry in os.listdir(wheel))
            if not is_taken:
                compile_wheel(wheel, name)
            if site_packages:
                link_wheel(wheel, name, site_packages)
        except (OSError, ValueError):
            pass  # The cache was cleaned or is full. Python compiles what it imports anyway.


main(*json.loads(os.environ["PYLAUNCH_JOB"]))
