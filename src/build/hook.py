"""Calls one hook of a build backend (PEP 517, 660). The argument is a JSON file, which is replaced by the answer."""
import sys

sys.path[:] = [entry for entry in sys.path if entry]

import importlib
import json

exchange = sys.argv[1]
with open(exchange, encoding="utf-8") as file:
    call = json.load(file)

sys.path[:0] = call["backendPath"]
module, _, attributes = call["backend"].partition(":")
backend = importlib.import_module(module)
for attribute in filter(None, attributes.split(".")):
    backend = getattr(backend, attribute)

hook = getattr(backend, call["hook"], None)
answer = {"result": hook(*call["args"])} if hook else {"missing": True}
with open(exchange, "w", encoding="utf-8") as file:
    json.dump(answer, file)
