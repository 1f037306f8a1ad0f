"""Prints, for each file, what Python's own parser says that it imports, and whether that is inside a function."""
import ast
import json
import sys


def imports(node, in_function):
    if isinstance(node, ast.Import):
        yield from ([alias.name, [], in_function] for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        names = [alias.name for alias in node.names if alias.name != "*"]
        yield ["." * node.level + (node.module or ""), names, in_function]
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from imports(child, in_function or isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef)))


def read(path):
    with open(path, "rb") as file:
        return list(imports(ast.parse(file.read()), False))


json.dump({path: read(path) for path in json.load(sys.stdin)}, sys.stdout)
