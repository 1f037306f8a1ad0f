import { join } from "node:path";
import { PyError } from "../base/error";
import { commandsOf, readInstalled } from "../environment/installed";
import type { Layout } from "../environment/layout";
import { findCommand, type Host, isFile } from "../locate/host";
import { type Name, normalizeName } from "../standards/name";

/** What starts a tool: the command of that name, else the package's only command, else `-m NAME`. */
export function toolCommand(
  host: Host,
  layout: Layout,
  name: Name,
  asked: string | undefined,
): { program: string; args: string[] } {
  const installed = readInstalled(host, layout.sitePackages).find((each) => each.name === name);
  const own = installed ? commandsOf(host, installed, layout.scripts) : [];
  const stem = (file: string) => file.replace(/\.exe$/i, "");
  const wanted = asked ?? name;
  const isPackageName = normalizeName(wanted) === name;
  const exact = findCommand(host, wanted, [layout.scripts]);
  if (exact) return { program: exact, args: [] };
  const near =
    own.find((file) => normalizeName(stem(file)) === normalizeName(wanted)) ??
    (own.length === 1 && isPackageName ? own[0] : undefined);
  if (near) return { program: join(layout.scripts, near), args: [] };
  for (const module of new Set([wanted, wanted.toLowerCase()].map((each) => each.replaceAll("-", "_")))) {
    const path = join(layout.sitePackages, ...module.split("."));
    if (isFile(host, join(path, "__main__.py")) || isFile(host, `${path}.py`))
      return { program: layout.python, args: ["-m", module] };
  }
  if (own.length === 0)
    throw new PyError(
      `${name} has no commands, and no module ${wanted} to run`,
      `to use it as a library: py run --with ${name}`,
    );
  const commands = own.map(stem).sort();
  throw new PyError(
    `${name} has no command "${wanted}"; its commands are: ${commands.join(", ")}`,
    `for example: py x --from ${name} ${commands[0]}`,
  );
}
