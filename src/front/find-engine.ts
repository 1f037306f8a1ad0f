import { dirname, join } from "node:path";
import { PyError } from "../base/error";
import { findCommand, folderList, type Host, isFile, SMALL_FILE } from "../locate/host";
import { homeFolder } from "../locate/places";

/** The folder with `engine.js`: beside the front, above it (npm's `dist/bin`), or in an archive's or wheel's `lib`. */
export function engineFolder(host: Host): string {
  const here = dirname(host.real(host.self));
  const folders = [here, dirname(here), join(dirname(here), "lib", "pylaunch")];
  const found = folders.find((folder) => isFile(host, join(folder, "engine.js")));
  if (found !== undefined) return found;
  throw new PyError(
    `this command needs py's engine, which is not beside ${host.self}`,
    "link to py instead of copying it, or install it again",
  );
}

/** The Node that came with `py` or installed it goes before PATH's, which may be missing (cron) or too old. */
export function findNode(host: Host, folder: string): string {
  const named = host.variable("PYLAUNCH_NODE");
  if (named !== "") return named;
  const recorded = host.read(join(folder, "node-path"), SMALL_FILE).trim();
  if (recorded !== "" && isFile(host, recorded)) return recorded;
  const usual = ["/usr/local/bin", "/opt/homebrew/bin", "/usr/bin", join(homeFolder(host), ".volta", "bin")];
  const found = findCommand(host, "node", [folder].concat(folderList(host, "PATH"), usual));
  if (found !== "") return found;
  throw new PyError("this command needs Node 20 or later, and none was found", "set PYLAUNCH_NODE to its path");
}
