// A venv made with --system-site-packages sees its Python's own packages, which are often there for a reason.
import { join } from "node:path";
import { type Installed, readInstalled } from "../environment/installed";
import type { Layout } from "../environment/layout";
import { inspectEnvironment } from "../interpreters/inspect";
import { type Host, isFile } from "../locate/host";
import { venvSettings } from "../locate/venv";
import { headerPart, METADATA_LIMIT } from "../standards/core-metadata";
import type { Context } from "../system/context";
import { isInside } from "../system/files";

export function seesSystemPackages(host: Host, prefix: string): boolean {
  return venvSettings(host, prefix).get("include-system-site-packages")?.toLowerCase() === "true";
}

/** The packages that the venv imports from outside, the first of each name. */
export async function systemPackages({ host, inputs }: Context, layout: Layout): Promise<Installed[]> {
  if (!seesSystemPackages(host, layout.prefix)) return [];
  const { siteFolders, userSite } = await inspectEnvironment(host, layout.python);
  const folders = [...(userSite.enabled ? [userSite.path] : []), ...siteFolders].filter(
    (folder) => !isInside(host.real(layout.prefix), host.real(folder)),
  );
  const found = new Map<string, Installed>();
  for (const folder of folders) {
    inputs.witness("stamp", folder);
    for (const each of readInstalled(host, folder)) {
      const metadata = each.metadata || eggMetadata(host, each.path);
      if (metadata && !found.has(each.name)) found.set(each.name, { ...each, metadata, directUrl: undefined });
    }
  }
  return [...found.values()];
}

/** Linux distributions ship `.egg-info`, whose requirements are in `requires.txt` under headings `[extra:marker]`. */
function eggMetadata(host: Host, path: string): string {
  const info = headerPart(host.read(isFile(host, path) ? path : join(path, "PKG-INFO"), METADATA_LIMIT)).trimEnd();
  if (info === "" || /^Requires-Dist:/im.test(info)) return info;
  const fields = [info];
  let condition = "";
  for (const line of host.read(join(path, "requires.txt"), METADATA_LIMIT).split("\n")) {
    const [heading, extra, marker] = /^\[([^:]*):?(.*)\]$/.exec(line.trim()) ?? [];
    if (heading) condition = [extra && `extra == "${extra}"`, marker && `(${marker})`].filter(Boolean).join(" and ");
    else if (line.trim()) fields.push(`Requires-Dist: ${line.trim()}${condition && ` ; ${condition}`}`);
  }
  return fields.join("\n");
}
