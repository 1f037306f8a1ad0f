"""Calls one hook of a build backend (PEP 517, 660). The argument is a JSON file, which is replaced by the answer.

If asked, the answer also says which files the backend read and wrote, which folders it listed, and what it asked git.
"""
import sys

sys.path[:] = [entry for entry in sys.path if entry]

import importlib
import json
import os

exchange = sys.argv[1]
with open(exchange, encoding="utf-8") as file:
    call = json.load(file)

seen = {"read": set(), "written": set(), "listed": set(), "git": set()}
pythons = tuple(os.path.join(prefix, "") for prefix in (sys.prefix, sys.base_prefix))
project = os.path.join(os.getcwd(), "")
# Python may be installed above the project, as in /usr and /usr/src/app.
foreign = tuple(prefix for prefix in pythons if not project.startswith(prefix)) + (os.path.dirname(os.__file__),)


def note(kind, path):
    if not isinstance(path, int):
        path = os.path.abspath(os.fsdecode(path or "."))
        if not path.startswith(foreign):
            seen[kind].add(path)


def audit(event, args):
    try:
        if event == "open":
            if args[2] & (os.O_WRONLY | os.O_RDWR):
                note("written", args[0])
            elif args[1]:  # Without a mode it is os.open, with which rmtree opens folders by their bare names.
                note("read", args[0])
        elif event == "os.rename":
            note("written", args[1])
        elif event in ("os.listdir", "os.scandir"):
            note("listed", args[0])
        elif event in ("subprocess.Popen", "os.system"):
            command = args[event == "subprocess.Popen"]
            words = os.fsdecode(command).split() if isinstance(command, (str, bytes)) else list(map(os.fsdecode, command))
            if any(os.path.basename(word.strip('"')).lower() in ("git", "git.exe", "git.cmd") for word in words):
                seen["git"].update(words)
    except Exception:  # An error here would stop the backend's own call.
        pass


def watch_without_audit():
    """Before Python 3.8, the functions themselves are wrapped."""
    import builtins
    import functools
    import io
    import subprocess

    def wrap(function, event, arguments):
        def watched(*args, **named):
            audit(event, arguments(*args, **named))
            return function(*args, **named)

        return watched

    def opening(file, mode="r", *_, **__):
        return file, mode, os.O_WRONLY if set(mode) & set("wax+") else os.O_RDONLY

    # pathlib keeps these in a class, where a plain function would become a method.
    builtins.open = io.open = functools.partial(wrap(io.open, "open", opening))
    for name in ("listdir", "scandir"):
        setattr(os, name, functools.partial(wrap(getattr(os, name), "os." + name, lambda path=".": [path])))
    subprocess.Popen.__init__ = wrap(subprocess.Popen.__init__, "subprocess.Popen", lambda _, args, *__, **___: [None, args])


can_audit = hasattr(sys, "addaudithook")
if call["isTraced"] and can_audit:
    sys.addaudithook(audit)
elif call["isTraced"]:
    watch_without_audit()

sys.path[:0] = call["backendPath"]
module, _, attributes = call["backend"].partition(":")
backend = importlib.import_module(module)
for attribute in filter(None, attributes.split(".")):
    backend = getattr(backend, attribute)

stand_ins = {}
exec(call["oldSetuptools"], stand_ins)
hook = getattr(backend, call["hook"], None) or stand_ins["editable_hook"](backend, call["hook"])
answer = {"result": hook(*call["args"]) if hook else None}
if call["isTraced"] and not can_audit:
    for imported in list(sys.modules.values()):
        audit("open", [getattr(imported, "__dict__", {}).get("__file__") or 0, "r", os.O_RDONLY])
answer["trace"] = {kind: sorted(paths) for kind, paths in seen.items()}
with open(exchange, "w", encoding="utf-8") as file:
    json.dump(answer, file)
