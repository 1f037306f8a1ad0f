"""Compiles stored wheels to bytecode, for environments to link."""
import json
import os
import py_compile
import shutil
import sys
from functools import partial

# SOURCE_DATE_EPOCH would change the default. Python 3.6 has no other mode.
BY_TIME = [py_compile.PycInvalidationMode.TIMESTAMP] if sys.version_info >= (3, 7) else []


def belongs_in(name, path):
    """Tests are half of pandas and scipy, and nobody imports them, so their bytecode has a folder of its own."""
    folders = path.split("/")[:-1]
    is_module = path.endswith(".py") and not (folders and folders[0].endswith(".data"))
    return is_module and ("tests" in folders) == name.endswith("-tests")


def compile_file(wheel, work, modified, path):
    """Its row in compiled.json; nothing for a syntax error."""
    folder, slash, module = path.rpartition("/")
    cached = "%s%s__pycache__/%s.%s.pyc" % (folder, slash, module[:-3], sys.implementation.cache_tag)
    output = os.path.join(work, cached)
    try:
        py_compile.compile(os.path.join(wheel, "files", path), output, path, True, 0, *BY_TIME)
    except py_compile.PyCompileError:
        return None
    os.utime(output, (modified, modified))
    return [cached, os.path.getsize(output), path]


def compile_wheel(wheel, name, map_files):
    target = os.path.join(wheel, name)
    work = "%s.%d.tmp" % (target, os.getpid())
    with open(os.path.join(wheel, "manifest.json"), encoding="utf-8") as file:
        manifest = json.load(file)
    shutil.rmtree(work, ignore_errors=True)
    os.mkdir(work)
    try:
        paths = [path for path, _, _ in manifest["files"] if belongs_in(name, path)]
        rows = map_files(partial(compile_file, wheel, work, manifest["modified"]), paths)
        with open(os.path.join(work, "compiled.json"), "w") as file:
            json.dump([row for row in rows if row], file)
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


def compile_wheels(name, wheels, site_packages, map_files):
    """`name` is the folder, in each wheel's, for this Python's bytecode. It is also linked into `site_packages`, if given."""
    for wheel in wheels:
        try:
            if not os.path.isdir(os.path.join(wheel, name)):
                compile_wheel(wheel, name, map_files)
            if site_packages:
                link_wheel(wheel, name, site_packages)
        except (OSError, ValueError, KeyError):
            pass  # The cache was cleaned or is full, or another process was first. Python compiles what it imports anyway.


def compile_on_all_cores(names, wheels, processes):
    try:
        from concurrent.futures import ProcessPoolExecutor

        pool = ProcessPoolExecutor(processes)
    except (ImportError, NotImplementedError, OSError):
        pool = None  # The system has no semaphores, as in AWS Lambda.
    for name in names:
        compile_wheels(name, wheels, "", partial(pool.map, chunksize=4) if pool else map)
    if pool:
        pool.shutdown()
