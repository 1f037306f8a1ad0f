// Programs look for commands and data below `sys.prefix`. An environment laid over another must show the other's too.
import { copyFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Host, isWindows } from "../locate/host";
import { isVenv } from "../locate/venv";
import { copyTree, slashedPath } from "../system/files";
import type { Inputs } from "../system/inputs";
import { attempt } from "../system/node-host";
import { isVenvsOwn, type Layout } from "./layout";
import { readPythonCommand } from "./repoint";

/**
 * Gives `layout` all that `under` has and it lacks, other than packages. Commands are written again to start its own
 * Python; the rest are links. The folders that are merged become witnesses.
 */
export function mirror(host: Host, inputs: Inputs, under: Layout, layout: Layout): void {
  // A conda environment holds Python's own library too, which a venv must not seem to have.
  const skipped = isVenv(host, under.root) ? /^(\.|lib64$)/ : /^(\.|(lib|lib64|dlls|conda-meta)$)|\.(exe|dll)$/i;
  const merge = (from: string, to: string) => {
    inputs.witness("stamp", from);
    for (const name of host.list(from, "")) {
      const [source, target] = [join(from, name), join(to, name)];
      const isSkipped = from === under.root ? skipped.test(name) : name === "__pycache__";
      if (isSkipped || source === under.sitePackages || isVenvsOwn(slashedPath(under.root, source))) continue;
      if (host.linkOwner(target) < 0) bring(source, target);
      else if ([source, target].every((path) => host.stat(path).kind === "folder")) merge(source, target);
    }
  };
  const bring = (source: string, target: string) => {
    const command = dirname(source) === under.scripts ? readPythonCommand(host, source) : undefined;
    if (command) writeFileSync(target, command.pointedAt(layout), { mode: 0o777 });
    else if (!isWindows(host)) symlinkSync(source, target);
    else if (host.stat(source).kind !== "folder") copyFileSync(source, target);
    else if (!attempt(() => symlinkSync(source, target, "junction") ?? true, false)) copyTree(source, target);
  };
  merge(under.root, layout.root);
}
