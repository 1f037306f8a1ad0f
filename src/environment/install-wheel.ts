import { readFileSync, writeFileSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { PyError } from "../base/error";
import { within } from "../base/within";
import type { DirectUrl } from "../standards/direct-url";
import type { Name } from "../standards/name";
import { formatRecordRow, recordHash } from "../standards/record";
import { storedBytecode } from "../store/bytecode";
import type { StoredWheel } from "../store/wheels";
import { isVenvsOwn, type Layout } from "./layout";
import { entryScript, type Launchers, withRealShebang } from "./scripts";
import type { Transaction } from "./transaction";

export interface Addition {
  name: Name;
  wheel: StoredWheel;
  /** The user asked for it, rather than another package. */
  requested: boolean;
  directUrl: DirectUrl | undefined;
}

/** One file to install: a link to a stored one, or new content. `path` is relative to site-packages, as in RECORD. */
type Placement = { path: string } & ({ source: string } | { content: Buffer; mode: number });

/** All that installing a wheel will write. Making this refuses a bad wheel before the venv is touched. */
export interface WheelPlan extends Addition {
  placements: Placement[];
  hasBytecode: boolean;
}

const OUR_FILES = /^[^/]+\/(INSTALLER|REQUESTED|direct_url\.json)$/;
const SHEBANG_SCRIPT_LIMIT = 16 * 1024 * 1024;

export function planWheel(layout: Layout, addition: Addition, launchers: Launchers | undefined): WheelPlan {
  return within(`${addition.wheel.distInfo.replace(/\.dist-info$/, "")} cannot be installed`, () => {
    const { wheel, name, requested, directUrl } = addition;
    const { major, minor } = layout.interpreter.platform;
    const toward = (folder: string) => `${relative(layout.sitePackages, folder).replaceAll(sep, "/")}/`;
    const root = toward(layout.root);
    const schemes = new Map([
      ["purelib", ""],
      ["platlib", ""],
      ["scripts", toward(layout.scripts)],
      ["headers", `${root}include/site/python${major}.${minor}/${name}/`],
      ["data", root],
    ]);
    const placements: Placement[] = [];
    let record = "";
    const place = (placement: Placement, hash: string, size: number | "") => {
      const { path } = placement;
      if (path.startsWith(root) && isVenvsOwn(path.slice(root.length).toLowerCase())) {
        throw new PyError(`it would replace the environment's own ${path.slice(root.length)}`);
      }
      placements.push(placement);
      record += formatRecordRow([path, hash, String(size)]);
    };
    const write = (path: string, content: Buffer, mode = 0o666) =>
      place({ path, content, mode }, recordHash(content), content.length);

    const generated = wheel.scripts.map((entry) => entryScript(layout, entry, launchers));
    const taken = new Set(generated.map((script) => schemes.get("scripts") + script.name));
    for (const [stored, size, hash] of wheel.files) {
      const source = `${wheel.folder}/files/${stored}`;
      const [, scheme, rest] = (stored.includes(".data/") && /^[^/]+\.data\/([^/]+)\/(.+)/.exec(stored)) || [];
      if (scheme !== undefined && !schemes.has(scheme))
        throw new PyError(`its .data folder has the unknown part "${scheme}"`);
      const path = scheme === undefined ? stored : `${schemes.get(scheme)}${rest}`;
      if (taken.has(path) || (path.startsWith(wheel.distInfo) && OUR_FILES.test(path))) continue;
      const script =
        scheme === "scripts" && size < SHEBANG_SCRIPT_LIMIT && withRealShebang(layout, readFileSync(source));
      if (script) write(path, script, 0o777);
      else place({ path, source }, hash, size);
    }
    for (const script of generated) write(schemes.get("scripts") + script.name, script.content, 0o777);
    const bytecode = storedBytecode(wheel, layout.interpreter);
    for (const [path] of bytecode?.files ?? []) place({ path, source: `${bytecode?.folder}/${path}` }, "", "");

    write(`${wheel.distInfo}/INSTALLER`, Buffer.from("pylaunch\n"));
    if (requested) write(`${wheel.distInfo}/REQUESTED`, Buffer.alloc(0));
    if (directUrl) write(`${wheel.distInfo}/direct_url.json`, Buffer.from(JSON.stringify(directUrl)));
    const path = `${wheel.distInfo}/RECORD`;
    placements.unshift({ path, content: Buffer.from(record + formatRecordRow([path, "", ""])), mode: 0o666 });
    return { ...addition, placements, hasBytecode: !!bytecode };
  });
}

/**
 * Writes the files. The `.dist-info` is made out of sight, RECORD first, and moved in last: the package is not
 * installed until it is whole, and what a killed install left can be found. `yields` says which existing files stay.
 */
export function installWheel(
  layout: Layout,
  plan: WheelPlan,
  transaction: Transaction,
  yields: (path: string) => boolean,
): void {
  const { distInfo, modified } = plan.wheel;
  const pending = join(transaction.work, "adding");
  for (const placement of plan.placements) {
    const { path } = placement;
    const folder = path.startsWith(`${distInfo}/`) ? pending : layout.sitePackages;
    const target = sep === "/" && !path.startsWith("../") ? `${folder}/${path}` : join(folder, path);
    const create =
      "source" in placement
        ? () => transaction.link(placement.source, target, modified)
        : () => writeFileSync(target, placement.content, { flag: "wx", mode: placement.mode });
    transaction.put(target, create, yields);
  }
  transaction.move(join(pending, distInfo), join(layout.sitePackages, distInfo));
}
