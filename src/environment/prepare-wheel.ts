import { readFileSync } from "node:fs";
import { PyError } from "../base/error";
import { within } from "../base/within";
import type { DirectUrl } from "../standards/direct-url";
import type { Name } from "../standards/name";
import { formatRecordRow, recordHash } from "../standards/record";
import { storedBytecode } from "../store/bytecode";
import type { Links } from "../store/link";
import type { StoredWheel } from "../store/wheels";
import { memo } from "../system/memo";
import { folderBelow, isVenvsOwn, type Layout } from "./layout";
import { entryScript, type Launchers, withRealShebang } from "./scripts";

export interface WheelToInstall {
  name: Name;
  wheel: StoredWheel;
  /** The user asked for it, rather than another package. */
  requested: boolean;
  directUrl: DirectUrl | undefined;
}

export interface NewFile {
  path: string;
  content: Buffer;
  mode: number;
}

/** All that installing a wheel will write, by paths below the venv's root. Making this refuses a bad wheel. */
export interface PreparedWheel extends WheelToInstall {
  links: Links[];
  written: NewFile[];
  hasBytecode: boolean;
}

const OUR_FILES = /^[^/]+\/(INSTALLER|REQUESTED|direct_url\.json)$/;
const SHEBANG_SCRIPT_LIMIT = 16 * 1024 * 1024;

/** Where a part of a wheel goes: below the venv's root, and as RECORD spells it. */
interface Scheme {
  to: string;
  recorded: string;
}

type Schemes = Record<"purelib" | "platlib" | "scripts" | "headers" | "data", Scheme>;

function schemesOf(layout: Layout, name: Name): Schemes {
  const { major, minor } = layout.interpreter.platform;
  const scheme = (folder: string) => ({
    to: folderBelow(layout.root, folder),
    recorded: folderBelow(layout.sitePackages, folder),
  });
  const [purelib, scripts, data] = [scheme(layout.sitePackages), scheme(layout.scripts), scheme(layout.root)];
  const headers = `include/site/python${major}.${minor}/${name}/`;
  return { purelib, platlib: purelib, scripts, data, headers: { to: headers, recorded: data.recorded + headers } };
}

export function prepareWheel(
  layout: Layout,
  addition: WheelToInstall,
  launchers: Launchers | undefined,
): PreparedWheel {
  return within(`${addition.wheel.distInfo.replace(/\.dist-info$/, "")} cannot be installed`, () => {
    const { wheel, name, requested, directUrl } = addition;
    const schemes = schemesOf(layout, name);
    const { purelib, scripts } = schemes;
    const links = new Map<string, Links>();
    const written: NewFile[] = [];
    let record = "";
    const note = (scheme: Scheme, path: string, hash: string, size: number | "") => {
      if (scheme !== purelib && isVenvsOwn(scheme.to + path))
        throw new PyError(`it would replace the environment's own ${scheme.to}${path}`);
      record += formatRecordRow([scheme.recorded + path, hash, String(size)]);
    };
    const link = (scheme: Scheme, from: string, path: string) =>
      memo(links, from, (): Links => ({ from, to: scheme.to, paths: [] })).paths.push(path);
    const write = (scheme: Scheme, path: string, content: Buffer, mode = 0o666) => {
      note(scheme, path, recordHash(content), content.length);
      written.push({ path: scheme.to + path, content, mode });
    };

    const generated = wheel.scripts.map((entry) => entryScript(layout, entry, launchers));
    const taken = new Set(generated.map((script) => scripts.to + script.name));
    const files = `${wheel.folder}/files/`;
    for (const [stored, size, hash] of wheel.files) {
      const data = stored.includes(".data/") ? /^([^/]+\.data\/([^/]+)\/)(.+)/.exec(stored) : null;
      const [from, part, path] = data ? [files + data[1], data[2] ?? "", data[3] ?? ""] : [files, "purelib", stored];
      if (!Object.hasOwn(schemes, part)) throw new PyError(`its .data folder has the unknown part "${part}"`);
      const scheme = schemes[part as keyof Schemes];
      if (data ? taken.has(scheme.to + path) : path.startsWith(wheel.distInfo) && OUR_FILES.test(path)) continue;
      const script =
        scheme === scripts && size < SHEBANG_SCRIPT_LIMIT && withRealShebang(layout, readFileSync(from + path));
      if (script) {
        write(scheme, path, script, 0o777);
      } else {
        note(scheme, path, hash, size);
        link(scheme, from, path);
      }
    }
    for (const script of generated) write(scripts, script.name, script.content, 0o777);
    const bytecode = storedBytecode(wheel, layout.interpreter);
    const compiled = `${bytecode?.folder}/`;
    for (const [path] of bytecode?.files ?? []) {
      note(purelib, path, "", "");
      link(purelib, compiled, path);
    }

    write(purelib, `${wheel.distInfo}/INSTALLER`, Buffer.from("pylaunch\n"));
    if (requested) write(purelib, `${wheel.distInfo}/REQUESTED`, Buffer.alloc(0));
    if (directUrl) write(purelib, `${wheel.distInfo}/direct_url.json`, Buffer.from(JSON.stringify(directUrl)));
    note(purelib, `${wheel.distInfo}/RECORD`, "", "");
    written.push({ path: `${purelib.to}${wheel.distInfo}/RECORD`, content: Buffer.from(record), mode: 0o666 });
    return { ...addition, links: [...links.values()], written, hasBytecode: !!bytecode };
  });
}
