"""Sets up each Python that starts from this bundle."""
import os
import sys


def set_up():
    code = os.path.join(sys.prefix, "app")
    if os.path.isdir(code) and code not in sys.path:
        sys.path.insert(0, code)
    if not sys.flags.isolated:
        return
    if os.name == "nt" and "PYTHONEXECUTABLE" in os.environ:
        # Python obeys it even with -I, and only the shell launchers can unset it beforehand.
        sys.executable = sys._base_executable = os.path.join(sys.prefix, "python.exe")
    # This Python ignores the machine's PYTHONHOME and its like, but one that the program starts would not.
    for name in list(os.environ):
        if name.startswith("PYTHON") and name.isalnum():
            del os.environ[name]
    os.environ["PYTHONNOUSERSITE"] = "1"
    # As in a venv, the commands of the dependencies come first.
    scripts = os.path.join(sys.prefix, "Scripts" if os.name == "nt" else "bin")
    os.environ["PATH"] = os.pathsep.join(filter(None, [scripts, os.environ.get("PATH", os.defpath)]))


set_up()
