"""Describes the environment as a program would meet it, and where a module (the argument) would come from.

After `--lacking` come several modules, and it tells which of them cannot be found.

Nothing of the user's is imported: only the standard library is on the path while this loads its own helpers.
"""
import sys

search_path = list(sys.path)
import os  # `site` has loaded it already.

library = os.path.dirname(os.__file__)
sys.path[:] = [library] + [entry for entry in search_path if os.path.basename(entry) in ("lib-dynload", "DLLs")]

import json
import site
import sysconfig


def location(spec):
    if spec.origin and spec.origin != "namespace":
        return spec.origin
    return next(iter(getattr(spec.submodule_search_locations, "_path", spec.submodule_search_locations) or []), None)


def find(name):
    """The import's own search, one level at a time, without running any `__init__`."""
    from importlib.machinery import PathFinder

    sys.path[:] = folders = search_path
    parts = name.split(".")
    shadowed = []
    for depth in range(len(parts)):
        full = ".".join(parts[: depth + 1])
        specs = (finder.find_spec(full, folders if depth else None) for finder in sys.meta_path if hasattr(finder, "find_spec"))
        spec = next((found for found in specs if found), None)
        if spec is None:
            return None
        others = (PathFinder.find_spec(full, [folder]) for folder in folders)
        shadowed += [other.origin for other in others if other and other.has_location and other.origin != spec.origin]
        folders = list(spec.submodule_search_locations or [])
        # Namespace packages look their parents up here.
        sys.modules.setdefault(full, type(sys)(full)).__dict__.setdefault("__path__", folders)
    frozen = getattr(spec.loader_state, "filename", None) if spec.origin == "frozen" else None
    shadows = [path for at, path in enumerate(shadowed) if path != frozen and path not in shadowed[:at]]
    return {"file": frozen or location(spec), "shadows": shadows}


base = getattr(sys, "base_prefix", getattr(sys, "real_prefix", sys.prefix))
paths = sysconfig.get_paths()
facts = {
    "prefix": sys.prefix,
    "basePrefix": base,
    "scheme": dict((key, paths[key]) for key in ("stdlib", "purelib", "platlib", "scripts", "include", "data")),
    "userSite": {"path": site.getusersitepackages(), "enabled": bool(site.ENABLE_USER_SITE)},
    "externallyManaged": base == sys.prefix and os.path.isfile(os.path.join(paths["stdlib"], "EXTERNALLY-MANAGED")),
    "siteFolders": site.getsitepackages(),
    "path": search_path,
}
if sys.argv[1:2] == ["--lacking"]:
    search_path = [entry for entry in search_path if entry]
    facts["lacking"] = [name for name in sys.argv[2:] if not find(name)]
else:
    facts["module"] = find(sys.argv[1]) if len(sys.argv) > 1 and sys.version_info[0] > 2 else None
sys.stdout.write("\n<pylaunch>%s</pylaunch>\n" % json.dumps(facts))
