import { readFileSync } from "node:fs";
import { PyError } from "../base/error";
import { within } from "../base/within";
import type { DirectUrl } from "../standards/direct-url";
import type { Name } from "../standards/name";
import { formatRecordRow, recordHash } from "../standards/record";
import type { StoredBytecode } from "../store/bytecode";
import { ordinaryMode } from "../store/file-facts";
import type { LinkMode, Links } from "../store/link";
import { type Tree, treeOf } from "../store/tree";
import { checkOf, type StoredWheel } from "../store/wheels";
import { memo } from "../system/memo";
import { SOURCE_FILE, type SourceFile } from "./installed";
import { folderBelow, isVenvsOwn, type Layout } from "./layout";
import { commandsFor, entryScript, type Launchers, withRealShebang } from "./scripts";

export interface WheelToInstall {
  name: Name;
  wheel: StoredWheel;
  /** The user asked for it, rather than another package. */
  requested: boolean;
  directUrl: DirectUrl | undefined;
  /** For a release that has no `directUrl`. */
  source?: SourceFile | undefined;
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
  /** What of the stored bytecode is among the links. */
  bytecode: StoredBytecode[];
}

export interface InstallOptions {
  launchers: Launchers | undefined;
  linkMode: LinkMode;
  bytecode: StoredBytecode[];
  /** The time, in seconds, of the files of the package's version that is being replaced, if one is. */
  replacedTime: number | undefined;
}

const OUR_FILES = /^[^/]+\/(INSTALLER|REQUESTED|direct_url\.json|\.pylaunch-source\.json)$/;
const SHEBANG_SCRIPT_LIMIT = 16 * 1024 * 1024;
const NATIVE_CODE = /\.(so(\.[\d.]+)?|pyd|dll|dylib)$/;

/** Where a part of a wheel goes: below the venv's root, and as RECORD spells it. */
interface Scheme {
  to: string;
  recorded: string;
}

type Schemes = Record<"purelib" | "platlib" | "scripts" | "headers" | "data", Scheme>;

const commonSchemes = new WeakMap<Layout, [Scheme, Scheme, Scheme]>();

function schemesOf(layout: Layout, name: Name): Schemes {
  const { major, minor } = layout.interpreter.platform;
  const scheme = (folder: string) => ({
    to: folderBelow(layout.root, folder),
    recorded: folderBelow(layout.sitePackages, folder),
  });
  const [purelib, scripts, data] = memo(commonSchemes, layout, () => [
    scheme(layout.sitePackages),
    scheme(layout.scripts),
    scheme(layout.root),
  ]);
  const headers = `include/site/python${major}.${minor}/${name}/`;
  return { purelib, platlib: purelib, scripts, data, headers: { to: headers, recorded: data.recorded + headers } };
}

/** How some of a wheel's files get from the store into the venv. */
type Method = Pick<Links, "linkMode" | "modified" | "mode">;

/**
 * Files are linked, and so have the store's mode and time, unless that would mislead. Modules keep the store's time
 * also when they are copied, since their stored bytecode is valid only for that.
 */
function methodsFor(wheel: StoredWheel, { linkMode, replacedTime }: InstallOptions) {
  const now = Date.now() / 1000;
  const copied = (modified: number): Method => ({ linkMode: "copy", modified, mode: undefined });
  const mustCopy = linkMode === "copy" || wheel.hasOtherModes;
  const usual = mustCopy ? copied(wheel.modified) : { linkMode, modified: wheel.modified, mode: undefined };
  // Tools like Django's collectstatic take a file for unchanged unless it is newer than their copy of the old one.
  const isOldUpgrade = replacedTime !== undefined && wheel.modified < now - process.uptime();
  // Bytecode that is kept elsewhere (PYTHONPYCACHEPREFIX) would pass for the new version's.
  const sharesSecond = Math.floor(replacedTime ?? 0) === Math.floor(wheel.modified);
  const renewed = copied(0);
  return {
    module: sharesSecond ? renewed : usual,
    data: mustCopy || isOldUpgrade ? renewed : usual,
    usual,
    /** All files get there in the usual way. */
    areAlike: !sharesSecond && !mustCopy && !isOldUpgrade,
    hasValidBytecode: !sharesSecond,
  };
}

/** Collects the files of one wheel, and its RECORD. */
class Installation {
  readonly links: Links[] = [];
  readonly written: NewFile[] = [];
  private record = "";

  constructor(private readonly schemes: Schemes) {}

  link(scheme: Scheme, from: string, path: string, method: Method): void {
    const { linkMode, modified, mode } = method;
    const group = this.links.find(
      (each) =>
        !each.tree &&
        each.from === from &&
        each.linkMode === linkMode &&
        each.modified === modified &&
        each.mode === mode,
    );
    if (group) group.paths.push(path);
    else this.links.push({ from, to: scheme.to, paths: [path], ...method });
  }

  linkTree(from: string, tree: Tree, method: Method): void {
    this.links.push({ from, to: this.schemes.purelib.to, paths: tree.paths, tree, ...method });
    this.record += tree.rows;
  }

  write(scheme: Scheme, path: string, content: Buffer, mode = 0o666): void {
    this.list(scheme, path, recordHash(content), content.length);
    this.written.push({ path: scheme.to + path, content, mode });
  }

  list(scheme: Scheme, path: string, hash: string, size: number | ""): void {
    if (scheme !== this.schemes.purelib && isVenvsOwn(scheme.to + path))
      throw new PyError(`it would replace the environment's own ${scheme.to}${path}`);
    this.record += formatRecordRow(scheme.recorded + path, hash, size);
  }

  /** What an installer adds to the `.dist-info`. RECORD comes last. */
  finish({ wheel, requested, directUrl, source }: WheelToInstall): void {
    const { purelib } = this.schemes;
    this.write(purelib, `${wheel.distInfo}/INSTALLER`, Buffer.from("pylaunch\n"));
    if (requested) this.write(purelib, `${wheel.distInfo}/REQUESTED`, Buffer.alloc(0));
    if (directUrl) this.write(purelib, `${wheel.distInfo}/direct_url.json`, Buffer.from(JSON.stringify(directUrl)));
    if (source) this.write(purelib, `${wheel.distInfo}/${SOURCE_FILE}`, Buffer.from(JSON.stringify(source)));
    this.list(purelib, `${wheel.distInfo}/RECORD`, "", "");
    this.written.push({
      path: `${purelib.to}${wheel.distInfo}/RECORD`,
      content: Buffer.from(this.record),
      mode: 0o666,
    });
  }
}

/** A stored file's scheme, the stored folder that stands for that, and the path below both. */
function locate(schemes: Schemes, files: string, stored: string): [scheme: Scheme, from: string, path: string] {
  const [, folder, part = "", path = ""] =
    (stored.includes(".data/") && /^([^/]+\.data\/([^/]+)\/)(.+)/.exec(stored)) || [];
  if (!folder) return [schemes.purelib, files, stored];
  if (!Object.hasOwn(schemes, part)) throw new PyError(`its .data folder has the unknown part "${part}"`);
  return [schemes[part as keyof Schemes], files + folder, path];
}

export function prepareWheel(layout: Layout, addition: WheelToInstall, options: InstallOptions): PreparedWheel {
  const { wheel, name } = addition;
  return within(`${wheel.distInfo.replace(/\.dist-info$/, "")} cannot be installed`, () => {
    const schemes = schemesOf(layout, name);
    const { purelib, scripts } = schemes;
    const installation = new Installation(schemes);
    const methods = methodsFor(wheel, options);
    const executables = new Set(wheel.executables);
    const withMode = (method: Method, stored: string) =>
      wheel.hasOtherModes ? { ...method, mode: ordinaryMode(executables.has(stored)) } : method;

    const commands = commandsFor(layout, wheel.scripts).map((entry) => entryScript(layout, entry, options.launchers));
    const commandPaths = new Set(commands.map((command) => scripts.to + command.name));
    const files = `${wheel.folder}/files/`;
    const tree = treeOf(checkOf(wheel));
    if (methods.areAlike) installation.linkTree(files, tree, methods.usual);
    for (const [stored, size, hash] of methods.areAlike ? tree.otherFiles : wheel.files) {
      const [scheme, from, path] = locate(schemes, files, stored);
      const isReplaced =
        scheme === purelib
          ? path.startsWith(wheel.distInfo) && OUR_FILES.test(path)
          : commandPaths.has(scheme.to + path);
      if (isReplaced) continue;
      const script =
        scheme === scripts && size < SHEBANG_SCRIPT_LIMIT && withRealShebang(layout, readFileSync(from + path));
      if (script) {
        installation.write(scheme, path, script, 0o777);
        continue;
      }
      const method = path.endsWith(".py") ? methods.module : NATIVE_CODE.test(path) ? methods.usual : methods.data;
      installation.list(scheme, path, hash, size);
      installation.link(scheme, from, path, withMode(method, stored));
    }
    for (const command of commands) installation.write(scripts, command.name, command.content, 0o777);

    const bytecode = methods.hasValidBytecode ? options.bytecode : [];
    for (const compiled of bytecode) {
      const from = `${compiled.folder}/`;
      if (methods.areAlike) installation.linkTree(from, treeOf(compiled), methods.usual);
      for (const [path] of methods.areAlike ? [] : compiled.files) {
        installation.list(purelib, path, "", "");
        installation.link(purelib, from, path, withMode(methods.usual, path));
      }
    }
    installation.finish(addition);
    return { ...addition, links: installation.links, written: installation.written, bytecode };
  });
}
