"""py's bytecode compiler. It runs none of a package's code.

    pylaunch-bytecode-compiler.py PYTHON    works through the jobs in the folder `jobs` beside it, as the interpreter PYTHON
    pylaunch-bytecode-compiler.py           does the one job on its input

A job is a JSON object with the `python` that it needs, and the `pid` of the user's program or of py. Its other fields are
the arguments of `compile_imports`, if its file's name starts with "imports"; of `compile_on_all_cores`, if it has
`processes`; or else of `compile_wheels`.
"""
import json
import os
import sys
import time
import warnings

FOLDER = os.path.dirname(os.path.abspath(__file__))
JOBS = os.path.join(FOLDER, "jobs")
LONGEST_WAIT = 20

sys.path.append(FOLDER)
from compile_ahead import compile_imports, is_running


def remove(path):
    try:
        os.unlink(path)
    except OSError:
        pass


def write_quietly(path, text):
    try:
        with open(path, "r+") as file:
            file.write(text)
    except OSError:
        pass


def queued_jobs(kind):
    """Each with its file and its age in seconds."""
    for name in sorted(os.listdir(JOBS)):
        path = os.path.join(JOBS, name)
        if name.startswith(kind):
            try:
                with open(path, encoding="utf-8") as file:
                    job = json.load(file)
                yield path, job, time.time() - os.path.getmtime(path)
            except (OSError, ValueError):
                remove(path)


def become(python, path):
    """Carries on under another interpreter, since each writes bytecode only for itself."""
    command = [python, "-I", "-S", "-B", __file__, python]
    try:
        if os.name == "posix":
            os.execv(python, command)
        import subprocess

        subprocess.call(command, creationflags=subprocess.CREATE_NO_WINDOW)
    except OSError:
        pass
    remove(path)


def serve_programs(python, may_switch=False):
    """A program that is starting goes before all else."""
    for path, job, age in queued_jobs("imports"):
        wanted = job.pop("python")
        if age > LONGEST_WAIT or not is_running(job["pid"]):
            remove(path)
        elif wanted == python:
            remove(path)
            compile_imports(**job)
        elif may_switch:
            become(wanted, path)


def lower_priority():
    if os.name == "posix":
        os.nice(19)
    # Linux shares the cores between sessions first, whatever their processes' priority, and we have a session of our own.
    write_quietly("/proc/self/autogroup", "19")


def work_through_jobs(python):
    def map_files(compile_file, paths):
        for path in paths:
            serve_programs(python)
            yield compile_file(path)

    started = time.time()
    while True:
        # Shows, to a py on another machine that shares the cache, that a compiler is running.
        for name in os.listdir(os.path.join(FOLDER, "running")):
            os.utime(os.path.join(FOLDER, "running", name))
        serve_programs(python, may_switch=True)
        jobs = list(queued_jobs("wheels"))
        if not jobs:
            return
        # The user's program starts first. Even at the lowest priority we would slow it, under a container's quota.
        due = [(path, job) for path, job, age in jobs if not 0 <= age < LONGEST_WAIT or not is_running(job["pid"])]
        if not due:
            time.sleep(0.005 if time.time() - started < 1 else 0.05)
            continue
        path, job = min(due, key=lambda each: each[1]["python"] != python)
        if job["python"] != python:
            become(job["python"], path)
            continue
        os.unlink(path)
        lower_priority()
        from compile_bytecode import compile_wheels

        compile_wheels(job["bytecode"], job["wheels"], job["site_packages"], map_files)


def main():
    write_quietly("/proc/self/comm", "py-compiler")
    if len(sys.argv) > 1:
        work_through_jobs(sys.argv[1])
    else:
        from compile_bytecode import compile_on_all_cores, compile_wheels

        job = json.loads(sys.stdin.buffer.read())
        if "processes" in job:
            compile_on_all_cores(job["names"], job["wheels"], job["processes"])
        else:
            compile_wheels(job["bytecode"], job["wheels"], job["site_packages"], map)
    # While Python shuts down, py would take us for running and leave us its job.
    os._exit(0)


# Where a pool's processes are not forked, they import this file.
warnings.simplefilter("ignore")
if __name__ == "__main__":
    main()
