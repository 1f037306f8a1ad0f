// Writes down how a new venv was made, for the front to do again. What is not plainly repeatable is not written down.
import { isUtf8 } from "node:buffer";
import { readdirSync, readFileSync, readlinkSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { isWheel, type Pin } from "../../distributions/origin";
import { activationScripts } from "../../environment/activation";
import { folderBelow, type Layout } from "../../environment/layout";
import type { NewFile, PreparedWheel } from "../../environment/prepare-wheel";
import { SHEBANG_LIMIT } from "../../environment/scripts";
import { otherTops, settleOwners, treeTops } from "../../environment/stage";
import { group, symlinks, touches } from "../../front/batch";
import {
  expand,
  HASHED,
  type InstallRecord,
  LABEL,
  needsNoQuoting,
  observePortably,
  PREFIX,
  type RecordedWheel,
  recordPlace,
  type Template,
} from "../../front/install-record";
import { describeInterpreter } from "../../interpreters/probe";
import { recordHash } from "../../standards/record";
import { checkBatch, checksBesideTree, linkBatches } from "../../store/bulk";
import { bytecodeNames } from "../../store/bytecode";
import { type Tree, treeOf } from "../../store/tree";
import { checkOf } from "../../store/wheels";
import { writeAtomically } from "../../system/files";
import { attempt } from "../../system/node-host";
import { isFullyCompiled } from "../prepare";
import { describeChanges } from "../sync";
import type { SyncContext } from "../sync-context";
import { PortableWitnesses } from "./portable-witnesses";

/** How long the background compiler is given, before a replay takes missing bytecode for lost. */
const TIME_TO_COMPILE = 10 * 60 * 1000;

/** `pins` must all come from a lock. */
export function recordInstall(syncing: SyncContext, layout: Layout, pins: Pin[], prepared: PreparedWheel[]): void {
  const { recording, inputs, ui } = syncing.context;
  if (recording?.prefix !== layout.prefix || inputs.volatile || ui.warnings > 0) return;
  attempt(() => {
    const record = describeInstall(syncing, layout, pins, prepared);
    // The command may have renewed the lock.
    const isSameLock =
      recordPlace({ ...recording.host, linkOwner: () => -1 }, recording.words)?.file === recording.file;
    if (record && isSameLock) writeAtomically(recording.file, JSON.stringify(record));
  }, undefined);
}

/** Whether a pin names the same bytes whenever and wherever it is installed. A source may have been built again since. */
function isFixed({ origin }: Pin): boolean {
  if (!origin || !isWheel(origin) || (origin.direct && origin.url.startsWith("file:"))) return false;
  return origin.hashes.length > 0 || !!origin.allowed?.length;
}

function describeInstall(
  { context, settings, interpreter }: SyncContext,
  layout: Layout,
  pins: Pin[],
  prepared: PreparedWheel[],
): InstallRecord | undefined {
  const { host, words, listings } = context.recording as NonNullable<typeof context.recording>;
  const fixed = pins.filter(isFixed);
  const isPartial = fixed.length < pins.length;
  const wheels = prepared.filter(({ name }) => fixed.some((pin) => pin.name === name));
  const isOrdinary = (each: PreparedWheel) =>
    !each.wheel.hasOtherModes && (!settings.compileBytecode || isFullyCompiled(each, interpreter));
  if (wheels.length === 0 || !wheels.every(isOrdinary)) return undefined;

  const folder = dirname(layout.prefix);
  const witnesses = new PortableWitnesses(host, folder, listings, isPartial);
  const isNeverCompiled = context.host.variable("PYLAUNCH_BACKGROUND") === "never";
  for (const witness of context.inputs.all())
    if (![__filename, host.self].includes(witness.subject)) witnesses.add(witness);
  witnesses.bindIfMentioned(words.join(" "));

  const { settled } = settleOwners(layout, wheels.map(withoutBytecode));
  const { files, skeleton } = venvsOwnFiles(layout, prepared);
  const written = settled.flatMap((each) => each.written.filter((file) => !isRecord(file)));
  const templates = new Templates(layout, [...files, ...wheels.flatMap((each) => each.written)]);
  if (templates.longestPrefix === 0) witnesses.bind();
  const own = files.map((file) => templates.of(file));
  // What the venv remembers of local projects is written anew when the engine installs them.
  for (const { path, text } of own) if (!isPartial || !path.startsWith(".pylaunch")) witnesses.bindIfMentioned(text);
  const library = folderBelow(layout.root, layout.sitePackages);
  const record: InstallRecord = {
    witnesses: [
      { kind: "content", subject: "engine.js", value: observePortably(host, folder, "content", __filename) },
      ...witnesses.all(),
    ],
    longestPrefix: templates.longestPrefix,
    checks: settled.map(checksOf).join(""),
    links: linkBatches(settled.flatMap(({ links }) => links.filter(({ tree }) => !tree?.file))),
    skeleton,
    files: [...own, ...written.map((file) => templates.of(file))],
    wheels: wheels.map((each) =>
      describeWheel(each, settled.find(({ name }) => name === each.name) as PreparedWheel, templates, library),
    ),
    library,
    bytecode: bytecodeNames(interpreter, settings.compileBytecode),
    compiledBy: settings.compileBytecode ? 0 : isNeverCompiled ? Number.MAX_SAFE_INTEGER : Date.now() + TIME_TO_COMPILE,
    notes: [
      `Created ${PREFIX} with ${describeInterpreter(interpreter)}`,
      ...describeChanges({ add: fixed, remove: [] }),
    ],
    isPartial,
  };
  return witnesses.isStale ? undefined : record;
}

function withoutBytecode(wheel: PreparedWheel): PreparedWheel {
  const isCompiled = (from: string) => wheel.bytecode.some(({ folder }) => from === `${folder}/`);
  return { ...wheel, links: wheel.links.filter(({ from }) => !isCompiled(from)) };
}

/** The front reads it from the store. */
function keptTree({ links }: PreparedWheel): Tree | undefined {
  return links.find(({ tree }) => tree?.file)?.tree;
}

function checksOf(settled: PreparedWheel): string {
  const job = checkOf(settled.wheel);
  const files = keptTree(settled) ? checksBesideTree(job) : checkBatch(job);
  return files + group(settled.wheel.folder, "", 0) + touches("manifest.json");
}

const isRecord = ({ path }: NewFile) => path.endsWith(".dist-info/RECORD");

function describeWheel(
  whole: PreparedWheel,
  settled: PreparedWheel,
  templates: Templates,
  library: string,
): RecordedWheel {
  const { wheel, links, written, bytecode } = whole;
  const file = written.find(isRecord) as NewFile;
  const compiled = bytecode.map((each) => treeOf(each).rows).join("");
  const text = file.content.toString();
  // The rows of the bytecode come just before those of what an installer adds.
  const end = text.lastIndexOf(`\n${wheel.distInfo}/INSTALLER,`) + 1;
  if (end === 0 || !text.endsWith(compiled, end)) throw new Error("RECORD is not as expected");
  const tree = keptTree(settled);
  let start = text.slice(tree?.rows.length ?? 0, end - compiled.length);
  for (const script of written.filter((each) => each.mode === 0o777)) {
    const row = `,${recordHash(script.content)},${script.content.length}\n`;
    start = start.replace(row, () => `,${HASHED}${templates.of(script).text}${HASHED}\n`);
  }
  const lost = withoutBytecode(whole).links.flatMap(({ to, paths }, at) => {
    const kept = settled.links[at]?.paths ?? [];
    return to === library && kept.length < paths.length ? paths.filter((path) => !kept.includes(path)) : [];
  });
  // In a new venv, all files of a wheel have one link mode.
  const linkMode = links[0]?.linkMode ?? "copy";
  const record = { path: file.path, text: start, mode: file.mode };
  return {
    folder: wheel.folder,
    modified: wheel.modified,
    tree: tree?.file ?? "",
    linkMode,
    record,
    recordEnd: text.slice(end),
    lost,
  };
}

/** All that is in the venv besides the packages. Their folders in site-packages are not looked into. */
function venvsOwnFiles(layout: Layout, prepared: PreparedWheel[]): { files: NewFile[]; skeleton: string } {
  const library = folderBelow(layout.root, layout.sitePackages);
  const ofPackages = new Set<string>();
  for (const wheel of prepared) {
    for (const top of [...treeTops(wheel), ...otherTops(wheel, library)]) ofPackages.add(library + top);
    for (const { to, paths } of wheel.links) if (to !== library) for (const path of paths) ofPackages.add(to + path);
    for (const { path } of wheel.written) ofPackages.add(path);
  }
  const files: NewFile[] = [];
  let skeleton = group("", `${library}__pycache__`, 0);
  const visit = (below: string) => {
    const entries = readdirSync(join(layout.root, below), { withFileTypes: true });
    if (entries.length === 0) skeleton += group("", below.slice(0, -1), 0);
    for (const entry of entries.filter(({ name }) => !ofPackages.has(below + name))) {
      const [path, full] = [below + entry.name, join(layout.root, below, entry.name)];
      if (entry.isDirectory()) visit(`${path}/`);
      else if (entry.isSymbolicLink()) skeleton += symlinks(path, readlinkSync(full));
      else files.push({ path, content: readFileSync(full), mode: statSync(full).mode & 0o100 ? 0o777 : 0o666 });
    }
  };
  visit("");
  return { files, skeleton };
}

/** Turns generated files into templates, in which the venv's path can be another. */
class Templates {
  /** 0 if it cannot. */
  readonly longestPrefix: number;
  private readonly prefix: string;
  private readonly activation: Record<string, string>;

  constructor({ prefix, python }: Layout, files: NewFile[]) {
    this.prefix = prefix;
    const shebangs = files
      .filter(({ mode }) => mode === 0o777)
      .map(({ content }) => content.toString("utf8", 0, content.indexOf("\n") + 1));
    const isMovable = needsNoQuoting(prefix) && shebangs.every((line) => line.startsWith(`#!${python}`));
    const longest = Math.max(`#!${python}\n`.length, ...shebangs.map((line) => Buffer.byteLength(line)));
    this.longestPrefix = isMovable ? SHEBANG_LIMIT - longest + prefix.length : 0;
    this.activation = activationScripts(PREFIX, "pylaunchLabel", false);
  }

  /** Throws for a file that is no plain text. */
  of({ path, content, mode }: NewFile): Template {
    const original = content.toString();
    const text = this.longestPrefix === 0 ? original : this.marked(path, original, mode);
    if (
      !isUtf8(content) ||
      ["\0", PREFIX, LABEL, HASHED].some((sign) => original.includes(sign)) ||
      expand(text, this.prefix) !== original
    )
      throw new Error(`${path} cannot be made again`);
    return { path, text, mode };
  }

  private marked(path: string, text: string, mode: number): string {
    const activating = dirname(path) === "bin" && mode === 0o666 ? this.activation[basename(path)] : undefined;
    if (activating) return activating.replaceAll("pylaunchLabel", LABEL);
    // Only the first line of a package's script is ours.
    return mode === 0o777 ? text.replace(this.prefix, PREFIX) : text.replaceAll(this.prefix, PREFIX);
  }
}
