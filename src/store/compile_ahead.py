"""Compiles the modules that a program is about to import, while it starts.

Most of a first import is compiling. The imports are read from the source, which is never run, and a wrong guess costs
only an idle core's time. The program works from the first module onward, so this works from the last one back.
"""
import gc
import marshal
import os
import re
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import MAGIC_NUMBER, cache_from_source
from itertools import chain

SOURCE_LIMIT = 1 << 22
# Blocks are noticed only at the margin and one level in, which keeps the search quick.
STATEMENT = re.compile(
    r"\n(?:(?P<block>(?:    )?(?:def |class |async |if [\w.]*TYPE_CHECKING|if __name__)|if |elif |else|try|with )"
    r"|(?P<indent> *)(?:import (?P<modules>[\w., ]+)|from (?P<origin>[\w.]+) import (?P<names>\([^()]{0,9999}\)|.*)))"
)
RUNS_AT_ONCE = ("if ", "elif ", "else", "try", "with ")
NAME = re.compile(r"(?:^|[,(\n]) *([\w.]+)")


def read(path):
    """Nothing of a pipe, whose content is the program's."""
    if not os.path.isfile(path) or os.path.getsize(path) > SOURCE_LIMIT:
        return b""
    with open(path, "rb") as file:
        return file.read()


def imports_of(path, package, everywhere=False):
    """The modules that a file may import as it is run, each after the packages that it is in."""
    skipped = None  # The indentation of the function, or the like, that we are in.
    for block, indent, modules, origin, names in STATEMENT.findall("\n" + read(path).decode("latin-1")):
        depth = 4 * block.startswith(" ") if block else len(indent)
        if skipped is not None and depth > skipped:
            continue
        skipped = depth if block and block not in RUNS_AT_ONCE and not everywhere else None
        if not block:
            dots = len(origin) - len(origin.lstrip("."))
            base = (package[: len(package) + 1 - dots] if dots else ()) + tuple(filter(None, origin.split(".")))
            yield from with_parents(base)
            for name in NAME.findall(modules or names):
                yield from [base + (name,)] if origin else with_parents(tuple(name.split(".")))


def with_parents(parts):
    return (parts[:end] for end in range(1, len(parts) + 1))


class Finder:
    def __init__(self, roots):
        self.roots = roots
        self.listings = {}

    def names(self, folder):
        if folder not in self.listings:
            self.listings[folder] = set(os.listdir(folder)) if os.path.isdir(folder) else set()
        return self.listings[folder]

    def find(self, module):
        """Its source file, the package that the file's imports start from, and whether Python will compile it."""
        for root in self.roots:
            folder, name, package = "/".join((root,) + module[:-1]), module[-1], module[:-1]
            if name in self.names(folder) and "__init__.py" in self.names(folder + "/" + name):
                folder, name, package = folder + "/" + name, "__init__", module
            names = self.names(folder)
            if name + ".py" in names:
                # mypyc's wheels have both.
                return "%s/%s.py" % (folder, name), package, not any(name + end in names for end in EXTENSION_SUFFIXES)
        return None


def in_import_order(finder, first):
    seen, files, stack = set(), [], [iter(first)]
    while stack:
        module = next(stack[-1], None)
        if module is None:
            stack.pop()
        elif module not in seen:
            seen.add(module)
            found = finder.find(module)
            if found:
                path, package, is_compiled = found
                files += [path] * is_compiled
                stack.append(imports_of(path, package))
    return files


def editable_folders(library):
    for name in os.listdir(library):
        if name.endswith(".pth"):
            yield from (line for line in os.fsdecode(read(library + "/" + name)).splitlines() if line.startswith("/"))


def compile_module(path, pid):
    """Writes what Python would (PEP 552). Python's own routine would make the folders of a deleted venv again."""
    cached = cache_from_source(path)
    if os.path.exists(cached):
        return
    stat = os.stat(path)
    with open(path, "rb") as file:
        code = compile(file.read(), path, "exec", dont_inherit=True)
    flags = [0] if sys.version_info >= (3, 7) else []
    header = b"".join((number & 0xFFFFFFFF).to_bytes(4, "little") for number in flags + [int(stat.st_mtime), stat.st_size])
    content = MAGIC_NUMBER + header + marshal.dumps(code)
    if not is_running(pid):
        return
    if not os.path.isdir(os.path.dirname(cached)):
        os.mkdir(os.path.dirname(cached))
    beside = "%s.%d" % (cached, os.getpid())
    try:
        with open(beside, "xb") as file:
            file.write(content)
        os.replace(beside, cached)
    except OSError:
        os.unlink(beside)


def is_running(pid):
    """Always false on Windows, where the signal would end the process."""
    try:
        return os.name == "posix" and os.kill(pid, 0) is None
    except OSError:
        return False


def compile_imports(pid, processes, program, module, folder, tests, libraries):
    """`program` is a file and `module` a name; one of them is "". `folder` has the program's own modules.
    `tests` are files that it imports later.

    Only in the `libraries` is anything written, and only until the program ends: then its user may change them.
    """
    gc.disable()
    os.nice(max(0, 5 - os.nice(0)))
    share, children = 0, []
    try:
        editable = [each for library in libraries for each in editable_folders(library)]
        finder = Finder([folder] + libraries + editable)
        first = imports_of(program, (), True) if program else with_parents(tuple(module.split(".")) + ("__main__",))
        first = chain(first, *(imports_of(test, ()) for test in tests))
        ours = tuple(library + "/" for library in libraries)
        files = [path for path in reversed(in_import_order(finder, first)) if path.startswith(ours)]
        for number in range(1, processes):
            children.append(os.fork())
            if children[-1] == 0:
                share = number
                break
        for path in files[share::processes]:
            try:
                if is_running(pid):
                    compile_module(path, pid)
            except (OSError, SyntaxError, ValueError, RecursionError):
                pass  # Python will say so, if it does import the module.
    except OSError:
        pass  # The environment is gone.
    finally:
        if share:
            os._exit(0)
    for child in children:
        os.waitpid(child, 0)
    gc.enable()
