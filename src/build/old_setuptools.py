"""The hooks of PEP 660 for a setuptools before 64, which is all that Python 3.6 has. They do what `setup.py develop` did."""
import os
import sys


def editable_hook(backend, name):
    """Nothing for any other backend."""
    runner = getattr(backend, "_BACKEND", backend)
    if not name.endswith("_editable") or not hasattr(runner, "run_setup"):
        return None
    if name == "build_editable":
        return lambda folder, settings, _: build_editable(backend, runner, folder, settings)
    return getattr(backend, name.replace("_editable", "_wheel"))


def build_editable(backend, runner, folder, settings):
    """Nothing if the packages do not lie in one folder under their own names, so that no `.pth` file could find them."""
    import distutils.core
    import re
    import zipfile

    prepared = os.path.join(folder, backend.prepare_metadata_for_build_wheel(folder, settings))
    project = distutils.core._setup_distribution
    homes = dict(project.package_dir or {})
    top = os.path.abspath(homes.pop("", "."))
    if any(os.path.abspath(home) != os.path.join(top, *package.split(".")) for package, home in homes.items()):
        return None
    if project.has_ext_modules():
        sys.argv[1:] = ["build_ext", "--inplace"]
        runner.run_setup()
    stem = "-".join(re.sub(r"[^\w.+!]+", "_", part) for part in (project.get_name(), project.get_version()))
    dist_info = stem + ".dist-info"
    with zipfile.ZipFile(os.path.join(folder, stem + "-py3-none-any.whl"), "w") as wheel:
        wheel.writestr("__editable__.%s.pth" % stem, os.fsencode(top) + b"\n")
        wheel.writestr(dist_info + "/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        for name in os.listdir(prepared):
            if name != "WHEEL" and os.path.isfile(os.path.join(prepared, name)):
                with open(os.path.join(prepared, name), "rb") as file:
                    wheel.writestr(dist_info + "/" + name, file.read())
        for script in project.scripts or []:
            with open(script, "rb") as file:
                code = re.sub(rb"\A#!.*python[\d.]*", b"#!python", file.read())
            wheel.writestr("%s.data/scripts/%s" % (stem, os.path.basename(script)), code)
    return os.path.basename(wheel.filename)
