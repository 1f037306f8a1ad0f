// A tool's earlier venvs. Each is removed once nothing runs from it, and leaves a link to the current one in its place:
// tools such as pre-commit write their interpreter's path into hooks, and that must outlive an upgrade.
import { lstatSync, rmdirSync } from "node:fs";
import { basename, join } from "node:path";
import { isInUse } from "../environment/leases";
import { type Host, isFile } from "../locate/host";
import { dataPath } from "../locate/places";
import type { Name } from "../standards/name";
import { mutexPath } from "../system/cache";
import { linkAtomically, removeFile } from "../system/files";
import { once } from "../system/memo";
import { tryMutex } from "../system/mutex";
import { attempt } from "../system/node-host";
import { describeProcesses } from "../system/processes";
import { discardTree } from "../system/remove";
import { currentLink, readTool, toolFolder } from "./receipt";

/** Once the tool is uninstalled, the links go too, and then the folder if it is empty. */
export function retireOldVenvs(host: Host, name: Name): void {
  const folder = toolFolder(host, name);
  const current = readTool(host, name)?.prefix;
  const processes = once(describeProcesses);
  for (const prefix of host.list(folder, "env-").map((each) => join(folder, each))) {
    if (prefix === current) continue;
    const isLink = lstatSync(prefix).isSymbolicLink();
    const hasServed = isLink || isFile(host, join(prefix, "receipt.json"));
    if (!isLink && hasServed && isInUse(prefix, processes())) continue;
    if (!isLink) discardTree(prefix);
    if (current && hasServed) attempt(() => linkAtomically(prefix, basename(current)), false);
    else if (isLink) removeFile(prefix);
  }
  attempt(() => rmdirSync(folder), undefined);
}

/** Removes what is left of the tools that were uninstalled while they ran. */
export function clearUninstalled(host: Host): void {
  for (const name of host.list(dataPath(host, "tools"), "") as Name[]) {
    if (host.linkOwner(currentLink(host, name)) >= 0) continue;
    // A tool that is being installed has no current venv yet.
    const release = tryMutex(mutexPath(host, toolFolder(host, name)));
    if (release) attempt(() => retireOldVenvs(host, name), undefined);
    release?.();
  }
}
