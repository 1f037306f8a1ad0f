"""Prints pip's built-in index, from an installed pip or from the wheel that comes with Python."""
import glob
import os
import sys

bundled = os.path.join(os.path.dirname(os.__file__), "ensurepip", "_bundled")
for folder in (bundled, "/usr/share/python-wheels"):
    sys.path.extend(glob.glob(os.path.join(glob.escape(folder), "pip-*.whl")))

from pip._internal.models.index import PyPI

print("\n" + PyPI.simple_url)
