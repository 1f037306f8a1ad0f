// What an environment would hold with some pins, read from their wheels' lists of files. No venv is touched.
import { basename, dirname, join, relative, sep } from "node:path";
import { isWheel, localFolder, type Pin } from "../../distributions/origin";
import { commandsOf, listedFiles } from "../../environment/installed";
import type { Host } from "../../locate/host";
import { isBuiltIsolated } from "../../requirements/build-settings";
import { fetchPins } from "../../sync/prepare";
import { diffVenv } from "../../sync/sync";
import { memo } from "../../system/memo";
import type { Decision, Destination } from "../venv/decide";

export interface PlannedFiles {
  /** Through it, the first of `roots` shows what site-packages would hold. */
  host: Host;
  /** Where modules would be found. After the first come the folders of local projects, which are not built for this. */
  roots: string[];
  commands: Set<string>;
}

export async function plannedFiles(decision: Decision, { layout }: Destination): Promise<PlannedFiles> {
  const { session, pins, present } = decision;
  const { host } = session.context;
  const folderOf = ({ name, origin }: Pin) => {
    const place = origin ?? {
      url: present.installed.find((each) => each.name === name)?.directUrl?.url ?? "",
      hashes: [],
    };
    return localFolder(host, place);
  };
  const folders = pins.flatMap((pin) => folderOf(pin) ?? []);
  const released = pins.filter((pin) => !folderOf(pin));
  const missing = layout ? diffVenv(host, layout, released, present, false).add : released;
  const staying = present.installed.filter(({ name }) =>
    released.some((pin) => pin.name === name && !missing.includes(pin)),
  );

  const files = new Map<string, string>();
  const commands = new Set<string>();
  for (const installed of staying) {
    for (const path of listedFiles(host, installed.path).keys())
      files.set(relative(dirname(installed.path), path), path);
    for (const path of layout ? commandsOf(host, installed, layout.scripts) : []) commands.add(basename(path, ".exe"));
  }
  // What is built inside the venv cannot be built before that has the other packages.
  const canFetch = ({ name, origin }: Pin) => !!origin && (isWheel(origin) || isBuiltIsolated(session.settings, name));
  session.distributions.buildAgainst(pins);
  for (const { wheel } of await fetchPins(session, missing.filter(canFetch))) {
    for (const { name } of wheel.scripts) commands.add(name);
    for (const [path] of wheel.files) {
      const [, place = "", rest = path] = /^[^/]+\.data\/(\w+)\/(.*)/.exec(path) ?? [];
      if (place === "scripts") commands.add(basename(rest, ".exe"));
      else if (["", "purelib", "platlib"].includes(place)) files.set(join(rest), join(wheel.folder, "files", path));
    }
  }
  const root = join(sep, "\0site-packages");
  const roots = [root, ...folders.flatMap((folder) => [folder, join(folder, "src")])];
  return { host: showing(host, root, files), roots, commands };
}

/** `files` maps each path below `root` to where its content is. */
function showing(host: Host, root: string, files: Map<string, string>): Host {
  const contents = new Map<string, string>();
  const listings = new Map<string, Set<string>>();
  for (const [path, real] of files) {
    if (path.startsWith("..")) continue;
    contents.set(join(root, path), real);
    for (let at = join(root, path); at !== root; at = dirname(at)) {
      const isKnown = listings.has(dirname(at));
      memo(listings, dirname(at), () => new Set()).add(basename(at));
      if (isKnown) break;
    }
  }
  const isShown = (path: string) => path.startsWith(root);
  return {
    ...host,
    list: (folder, prefix) =>
      isShown(folder)
        ? [...(listings.get(folder) ?? [])].filter((name) => name.startsWith(prefix))
        : host.list(folder, prefix),
    read: (path, limit) => host.read(isShown(path) ? (contents.get(path) ?? "") : path, limit),
    stat: (path) => host.stat(!isShown(path) ? path : listings.has(path) ? sep : (contents.get(path) ?? "")),
  };
}
