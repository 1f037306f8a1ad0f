// Texts that change whenever the machine does, for the names of cached results that depend on it.
import type { Host } from "./host";

/** glibc and musl each ship their dynamic loader, at a path that is fixed for each processor. */
const LOADERS = [
  "/lib64/ld-linux-x86-64.so.2",
  "/lib/ld-linux-aarch64.so.1",
  "/lib/ld-linux-armhf.so.3",
  "/lib/ld-linux-riscv64-lp64d.so.1",
  "/lib/ld-linux.so.2",
  "/lib/ld64.so.1",
  "/lib64/ld64.so.2",
  "/lib/ld-musl-x86_64.so.1",
  "/lib/ld-musl-aarch64.so.1",
];

/** These give the same executable other libraries, or make it report another platform. */
const VARIABLES = ["LD_LIBRARY_PATH", "LD_PRELOAD", "_PYTHON_HOST_PLATFORM"];

/**
 * All that shapes an interpreter's wheel tags and markers besides its own executable: the kernel, the processor and
 * the C library. They change with an upgrade, and where machines or containers share a home folder.
 */
export function systemIdentity(host: Host): string {
  const parts = [host.kernel()].concat(VARIABLES.map((name) => host.variable(name)));
  if (host.platform !== "linux") return parts.join("\n");
  for (const loader of LOADERS) {
    // Not the inode, which differs between containers of one image.
    const entry = host.stat(loader);
    parts.push(`${entry.size}:${Math.floor(entry.modified)}`);
  }
  return parts.join("\n");
}

/** The Pythons in Windows' registry as it is now; "" on other systems. */
export function registryIdentity(host: Host): string {
  return host
    .registered(true)
    .map((python) => [python.path, python.company, python.tag, `${python.major}.${python.minor}`].join("\t"))
    .join("\n");
}
