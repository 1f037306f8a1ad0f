"""Describes the running interpreter. It must run on every Python, 2.7 too, and with `site` switched off."""
import sys

sys.path[:] = [entry for entry in sys.path if entry]

import binascii
import glob
import json
import os
import platform
import re
import struct
import sysconfig


def version_text(info):
    stage = "" if info[3] == "final" else {"candidate": "rc"}.get(info[3], info[3][0]) + str(info[4])
    return "%d.%d.%d%s" % (info[0], info[1], info[2], stage)


def own_abis(name):
    if name != "cpython":
        parts = (sysconfig.get_config_var("EXT_SUFFIX") or "..").split(".")[1].split("-")
        return ["_".join(parts[: 3 if name == "graalpy" else 2])] if parts[0] else []
    plain = "cp%d%d%s" % (sys.version_info[0], sys.version_info[1], "t" if free_threaded else "")
    debug = "d" if sysconfig.get_config_var("Py_DEBUG") else ""
    if sys.version_info < (3, 8):
        # Windows does not record this setting, and has pymalloc.
        return [plain + debug + ("" if sysconfig.get_config_var("WITH_PYMALLOC") == 0 else "m")]
    return [plain + debug, plain] if debug else [plain]


def musl_version():
    import subprocess

    for loader in glob.glob("/lib/ld-musl-*.so.1"):
        banner = subprocess.Popen([loader], stderr=subprocess.PIPE).communicate()[1]
        return re.search(r"Version (\S+)", banner.decode()).group(1)


def system():
    """The C library or macOS, with its version."""
    if sys.platform == "darwin":
        return "macos", platform.mac_ver()[0]
    if not base.startswith("linux_"):
        return None, None
    try:
        return "glibc", os.confstr("CS_GNU_LIBC_VERSION").split()[1]
    except (AttributeError, IndexError, OSError, ValueError):
        return "musl", musl_version()


def magic():
    try:
        from importlib.util import MAGIC_NUMBER
    except ImportError:
        return ""
    return binascii.hexlify(MAGIC_NUMBER[:2]).decode()


implementation = getattr(sys, "implementation", None)
name = implementation.name if implementation else platform.python_implementation().lower()
free_threaded = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
base = re.sub(r"[-. ]", "_", sysconfig.get_platform())
if struct.calcsize("P") == 4:
    base = {"linux_x86_64": "linux_i686", "linux_aarch64": "linux_armv8l"}.get(base, base)
windows = {"win32": "x86", "win_amd64": "x86_64", "win_arm64": "arm64"}
architecture = base[6:] if base.startswith("linux_") else windows.get(base, platform.machine())
system_name, system_version = system()
numbers = [int(number) for number in re.findall(r"\d+", system_version or "")] + [0]

facts = {
    "executable": sys.executable,
    "standardLibrary": os.path.dirname(os.__file__),
    "version": version_text(sys.version_info),
    "implementation": name,
    "architecture": architecture,
    "freeThreaded": free_threaded,
    "bytecode": "%s-%s" % (getattr(implementation, "cache_tag", ""), magic()),
    "platform": {
        "interpreter": {"cpython": "cp", "pypy": "pp"}.get(name, name),
        "major": sys.version_info[0],
        "minor": sys.version_info[1],
        "abis": own_abis(name),
        "base": base,
        "system": {"name": system_name, "major": numbers[0], "minor": numbers[1], "architecture": architecture}
        if system_version
        else None,
    },
    "markers": {
        "implementation_name": name,
        "implementation_version": version_text(implementation.version).replace("rc", "c") if implementation else "0",
        "os_name": os.name,
        "platform_machine": platform.machine(),
        "platform_python_implementation": platform.python_implementation(),
        "platform_release": platform.release(),
        "platform_system": platform.system(),
        "platform_version": platform.version(),
        "python_full_version": platform.python_version(),
        "python_version": "%d.%d" % sys.version_info[:2],
        "sys_platform": sys.platform,
    },
}
sys.stdout.write("\n<pylaunch>%s</pylaunch>\n" % json.dumps(facts))
