/** One interpreter, as `py list --format jsonl` prints it. `schemas/python-record.schema.json` describes the same. */
export interface PythonRecord {
  /** In full, such as `3.13.1` or `3.15.0a2`. */
  version: string;
  path: string;
  /** Whether it is a venv's. */
  virtual: boolean;
  /** Where it was found: `$VIRTUAL_ENV`, `.venv`, `$PATH`, `pyenv`, `conda`, `managed`, … More may come. */
  via: string;
  /** `cpython`, `pypy`, `graalpy`, … */
  implementation: string;
  /** Such as `x86_64` or `arm64`; null if it was not run. */
  architecture: string | null;
  freeThreaded: boolean;
  /** Whether `py` would start this one. */
  selected: boolean;
  /** Present if this version of CPython gets no more security fixes. */
  endOfLife?: true;
  /** Why a venv was described from its files and not run. */
  problem?: string;
}
