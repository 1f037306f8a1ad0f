/** What a backend was seen to do, over all of its hooks. Paths are absolute, with the project's links resolved. */
export interface Trace {
  read: string[];
  written: string[];
  listed: string[];
  /** The words of its git commands. */
  git: string[];
}

export const NO_TRACE: Trace = { read: [], written: [], listed: [], git: [] };

/** Python opens a module's bytecode in place of its source. */
function sourceOf(path: string): string {
  return path.replace(/__pycache__[\\/]([^\\/.]+)\.[^\\/]+\.pyc$/, "$1.py");
}

export function joinTraces(a: Trace, b: Trace): Trace {
  const both = (kind: keyof Trace) => [...new Set([...a[kind], ...b[kind]])];
  return { read: both("read").map(sourceOf), written: both("written"), listed: both("listed"), git: both("git") };
}
