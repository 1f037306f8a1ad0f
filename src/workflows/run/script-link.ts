// A cached environment has a new folder each time it is made. An editor needs a path that stays, so it gets a link.
import { basename, join } from "node:path";
import { digest } from "../../base/digest";
import type { Layout } from "../../environment/layout";
import type { Host } from "../../locate/host";
import { cachePath } from "../../locate/places";
import { SCRIPT_LINK } from "../../sync/cached-environment";
import { linkAtomically } from "../../system/files";
import { attempt } from "../../system/node-host";

function linkOf(host: Host, script: string): string {
  const name = basename(script).replace(/\W+/g, "-").slice(0, 40);
  return join(cachePath(host, "environments"), `${SCRIPT_LINK}${name}-${digest(host.real(script))}`);
}

/** The path that leads to the script's environment from now on; the environment's own on a drive without links. */
export function linkScript(host: Host, script: string, { prefix }: Layout): string {
  const link = linkOf(host, script);
  return host.real(link) === host.real(prefix) || attempt(() => linkAtomically(link, prefix), false) ? link : prefix;
}

/** Moves the script's link, if it has one. */
export function updateScriptLink(host: Host, script: string, layout: Layout): void {
  if (host.linkOwner(linkOf(host, script)) >= 0) linkScript(host, script, layout);
}
