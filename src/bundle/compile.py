"""Compiles the modules that a JSON file lists as [source, name in the bundle, output]."""
import json
import py_compile
import sys

with open(sys.argv[1], encoding="utf-8") as file:
    modules = json.load(file)
for source, name, output in modules:
    try:
        # A time would not outlast copying or an archive. The hash is checked, so an edit still takes effect.
        py_compile.compile(source, output, name, True, 0, py_compile.PycInvalidationMode.CHECKED_HASH)
    except py_compile.PyCompileError:
        pass  # Packages carry templates and code for Python 2, which nothing imports.
