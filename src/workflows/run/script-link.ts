// A cached environment has a new folder each time it is made. An editor needs a path that stays, so it gets a link.
import { readlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { digest } from "../../base/digest";
import type { Layout } from "../../environment/layout";
import type { Host } from "../../locate/host";
import { cachePath } from "../../locate/places";
import { linkAtomically } from "../../system/files";
import { attempt } from "../../system/node-host";

const PREFIX = "script.";

function linkOf(host: Host, script: string): string {
  const name = basename(script).replace(/\W+/g, "-").slice(0, 40);
  return join(cachePath(host, "environments"), `${PREFIX}${name}-${digest(host.real(script))}`);
}

/** The path that leads to the script's environment from now on; the environment's own on a drive without links. */
export function linkScript(host: Host, script: string, { prefix }: Layout): string {
  return linkAtomically(linkOf(host, script), prefix) ? linkOf(host, script) : prefix;
}

/** Moves the script's link, if it has one, and the links of other scripts that shared the environment's forerunner. */
export function updateScriptLinks(host: Host, script: string, { prefix }: Layout): void {
  const keyOf = (folder: string) => basename(folder).split("-", 1)[0];
  for (const name of host.list(cachePath(host, "environments"), PREFIX)) {
    const link = join(cachePath(host, "environments"), name);
    const target = attempt(() => readlinkSync(link), prefix);
    const isDue = target !== prefix && (link === linkOf(host, script) || keyOf(target) === keyOf(prefix));
    if (isDue) attempt(() => linkAtomically(link, prefix), false);
  }
}
