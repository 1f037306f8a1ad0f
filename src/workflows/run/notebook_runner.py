"""Runs a notebook's cells in order, in a kernel of this very Python. For Python 3.6 and later.

The first argument is JSON from the engine: the notebook's `path`, its `name` for messages, the `folder` to run in,
`output`, `quiet`, and the `replacements` for lines that install packages, by cell number and line. The user's
arguments follow.
"""
import argparse
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError

ON_TERMINAL = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


class Failure(Exception):
    pass


class Stopped(SystemExit):
    """A signal arrived. The event loop lets only this kind of exception through."""


class OwnKernel(KernelSpecManager):
    def get_kernel_spec(self, name):
        return KernelSpec(argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"], language="python")


class Console:
    """The cells' text, and on a terminal one line below it that says which cell is running."""

    def __init__(self, shows_progress):
        self.shows_progress = shows_progress
        self.progress = ""
        self.at_line_start = True

    def set_progress(self, text):
        if self.shows_progress and self.at_line_start and (text or self.progress):
            print("\r\x1b[K" + text, end="", file=sys.stderr, flush=True)
        self.progress = text

    def write(self, stream, text):
        progress = self.progress
        self.set_progress("")
        stream.buffer.write(text.replace("\n", os.linesep).encode(stream.encoding, "replace"))
        stream.flush()
        if text and stream.isatty():
            self.at_line_start = text.endswith("\n")
        self.set_progress(progress)


class Client(NotebookClient):
    """Shows each output as it arrives."""

    def output(self, outs, msg, display_id, cell_index):
        content = msg["content"]
        data = content.get("data", {})
        if msg["msg_type"] == "stream":
            self.console.write(sys.stderr if content["name"] == "stderr" else sys.stdout, content["text"])
        elif "text/plain" in data:
            self.console.write(sys.stdout, data.get("text/markdown", data["text/plain"]) + "\n")
        return super().output(outs, msg, display_id, cell_index)


def read(path):
    with open(path, "rb") as file:
        # Given bytes, json finds out their encoding.
        stored = json.loads(file.read())
    stored.setdefault("nbformat", 4)
    stored.setdefault("nbformat_minor", 0)
    stored.setdefault("metadata", {})
    for cell in stored.get("cells", []):
        cell.setdefault("metadata", {})
        cell.setdefault("source", "")
    notebook = nbformat.convert(nbformat.reader.reads(json.dumps(stored)), 4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
    return notebook


def save(notebook, path):
    text = (nbformat.v4.writes(notebook) + "\n").encode("utf-8", "backslashreplace")
    if os.path.exists(path) and not os.path.isfile(path):
        with open(path, "wb") as device:
            device.write(text)
        return
    path = os.path.realpath(path)
    beside = os.path.join(os.path.dirname(path), ".pylaunch-%d.ipynb" % os.getpid())
    try:
        with open(beside, "wb") as file:
            file.write(text)
        if os.path.exists(path):
            shutil.copymode(path, beside)
        os.replace(beside, path)
    finally:
        if os.path.exists(beside):
            os.remove(beside)


def kernel_variables(scratch):
    """A pip that the code starts in a way that the engine could not see installs into a folder that lasts for this run."""
    target = os.path.join(scratch, "packages")
    os.mkdir(target)
    search = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), target]))
    return dict(os.environ, PIP_TARGET=target, PYTHONPATH=search)


def execute(notebook, job, scratch):
    manager = AsyncKernelManager(kernel_spec_manager=OwnKernel(), connection_file=os.path.join(scratch, "kernel.json"))
    # Sockets in a private folder need no port, but their paths are limited to about 100 bytes.
    if os.name == "posix" and len(os.fsencode(scratch)) < 90:
        manager.transport, manager.ip = "ipc", os.path.join(scratch, "ipc")
    client = Client(notebook, km=manager, timeout=None, record_timing=False)
    client.console = Console(ON_TERMINAL and not job["quiet"])
    place = "the kernel"
    with open(os.path.join(scratch, "log"), "w+", errors="replace") as log:
        # The kernel sends what is written to its descriptors as messages too, so those would show it twice.
        options = dict(cwd=job["folder"], env=kernel_variables(scratch), stdout=subprocess.DEVNULL, stderr=log)
        try:
            with client.setup_kernel(cleanup_kc=True, **options):
                for index, cell in enumerate(notebook.cells):
                    place = "cell %d" % (index + 1)
                    run_cell(client, cell, index, job)
                client.set_widgets_metadata()
        except CellExecutionError:
            errors = [each for each in cell.outputs if each.output_type == "error"]
            raise Failure("%s of %s failed" % (place, job["name"]), "\n".join(errors[-1].traceback if errors else []))
        except (DeadKernelError, RuntimeError):
            log.seek(0)
            raise Failure("Python ended unexpectedly in %s of %s" % (place, job["name"]), log.read()[-4000:])
        finally:
            client.console.set_progress("")


def run_cell(client, cell, index, job):
    if cell.cell_type != "code":
        return
    client.console.set_progress("Running cell %d of %d" % (index + 1, len(client.nb.cells)))
    source = cell.source
    replacements = job["replacements"].get(str(index + 1), {})
    cell.source = "\n".join(replacements.get(str(at), line) for at, line in enumerate(re.split("\r\n?|\n", source)))
    try:
        client.execute_cell(cell, index, execution_count=client.code_cells_executed + 1)
    except Stopped:
        client.shutdown_kernel = "immediate"
        raise
    finally:
        cell.source = source


def report(message, details=""):
    text = "\x1b[1;31merror:\x1b[0m %s\n%s" % (message, details)
    is_plain = not ON_TERMINAL or os.environ.get("NO_COLOR")
    print((re.sub(r"\x1b\[[\d;]*m", "", text) if is_plain else text).rstrip(), file=sys.stderr)
    return 1


def stop(number, _frame):
    raise Stopped(128 + number)


def main():
    job = json.loads(sys.argv[1])
    parser = argparse.ArgumentParser(prog="py run NOTEBOOK", description="Runs a notebook's cells in order.")
    parser.add_argument("--output", metavar="FILE", default=job["output"], help="save the executed notebook")
    options, others = parser.parse_known_args(sys.argv[2:])
    if others:
        report("a notebook takes no arguments but --output FILE, and got: " + " ".join(others))
        return 64
    output = options.output
    if output and (os.path.isdir(output) or not os.path.isdir(os.path.dirname(os.path.abspath(output)))):
        return report("--output %s is not a file in a folder that exists" % output)
    try:
        notebook = read(job["path"])
    except Exception as error:
        return report("%s is not a valid notebook: %s" % (job["name"], error))

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    status = 0
    with tempfile.TemporaryDirectory(prefix="py-") as scratch:
        try:
            execute(notebook, job, scratch)
        except Failure as failure:
            status = report(*failure.args)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            status = 1
    try:
        if output:
            save(notebook, output)
    except OSError as error:
        return report("%s cannot be written: %s" % (output, error.strerror))
    return status


sys.exit(main())
