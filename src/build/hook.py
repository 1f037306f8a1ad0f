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


if call["isTraced"]:
    sys.addaudithook(audit)

sys.path[:0] = call["backendPath"]
module, _, attributes = call["backend"].partition(":")
backend = importlib.import_module(module)
for attribute in filter(None, attributes.split(".")):
    backend = getattr(backend, attribute)

hook = getattr(backend, call["hook"], None)
answer = {"result": hook(*call["args"]) if hook else None}
answer["trace"] = {kind: sorted(paths) for kind, paths in seen.items()}
with open(exchange, "w", encoding="utf-8") as file:
    json.dump(answer, file)
