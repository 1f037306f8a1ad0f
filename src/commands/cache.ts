import { lstatSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { usageError } from "../base/error";
import { type CacheArea, cachePath, cacheRoot } from "../locate/places";
import { isValidName, normalizeName } from "../standards/name";
import { cacheAge, prune } from "../sync/prune";
import { belongingTo, olderThan, type Unwanted } from "../sync/unwanted";
import type { Context } from "../system/context";
import { DAY } from "../system/files";
import { attempt } from "../system/node-host";
import { formatSize, formatTable, plural, print } from "../system/reporter";
import type { Run } from "./command";

export const dir: Run = async ({ host }) => print(`${cacheRoot(host)}\n`);

/** The bytes below a path. A file with several links counts where it is first met. */
function sizeOf(path: string, seen: Set<number>): number {
  const found = attempt(() => lstatSync(path), undefined);
  if (found?.isDirectory())
    return attempt(() => readdirSync(path), []).reduce((sum, name) => sum + sizeOf(join(path, name), seen), 0);
  if (!found || seen.has(found.ino)) return 0;
  if (found.nlink > 1) seen.add(found.ino);
  return found.size;
}

export const info: Run = async ({ host }, _args, flags) => {
  const seen = new Set<number>();
  const measure = (...areas: CacheArea[]) => ({
    count: areas
      .flatMap((area) => host.list(cachePath(host, area), ""))
      .filter((name) => areas[0] !== "environments" || /^\w+-/.test(name)).length,
    bytes: areas.reduce((sum, area) => sum + sizeOf(cachePath(host, area), seen), 0),
  });
  const parts = {
    wheels: measure("wheels"),
    environments: measure("environments"),
    other: measure("index", "plans", "builds", "interpreters", "scripts", "tmp"),
  };
  const bytes = Object.values(parts).reduce((sum, part) => sum + part.bytes, 0);
  const days = cacheAge(host) / DAY;
  if (flags.text("format") === "json")
    return print(`${JSON.stringify({ path: cacheRoot(host), bytes, days, ...parts }, null, 2)}\n`);
  const row = (label: string, part: { count: number; bytes: number }) => [
    label,
    `${part.count}, ${formatSize(part.bytes)}`,
  ];
  const rows = [row("Wheels", parts.wheels), row("Environments", parts.environments), row("Other files", parts.other)];
  print(
    formatTable([
      ["Folder", cacheRoot(host)],
      ...rows,
      ["Size", formatSize(bytes)],
      ["Kept", `for ${plural(days, "day")} after the last use`],
    ]),
  );
};

async function remove(context: Context, unwanted: Unwanted): Promise<void> {
  const { environments, wheels, inUse, isBusy } = await prune(context, unwanted);
  for (const prefix of inUse) context.ui.note(`Skipped ${prefix}: it is in use by a running program`);
  if (isBusy) context.ui.note("Skipped the stored wheels: another py is installing");
  context.ui.note(`Removed ${plural(environments, "environment")} and ${plural(wheels, "wheel")}`);
}

export const pruneNow: Run = (context) => remove(context, olderThan(context.host, cacheAge(context.host)));

export const clean: Run = (context, names) => {
  const { host } = context;
  const invalid = names.find((name) => !isValidName(name));
  if (invalid !== undefined)
    throw usageError(`"${invalid}" is not a package's name`, "for example: py cache clean numpy");
  return remove(context, names.length > 0 ? belongingTo(host, names.map(normalizeName)) : olderThan(host, 0));
};
