// `py ready` without Node: makes a new venv as the engine once did. On any doubt, it leaves the work to the engine.
import { mkdirSync, readFileSync, renameSync, rmdirSync, unlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { digest } from "../base/digest";
import type { Host } from "../locate/host";
import { cachePath } from "../locate/places";
import { needsConsent } from "../locate/trust";
import { byFolder, carryOut, checks, fileEntry, group, puts, type RunBatch, touches, writes } from "./batch";
import { engineFolder } from "./find-engine";
import {
  expand,
  type InstallRecord,
  isQuiet,
  needsNoQuoting,
  observePortably,
  RECORD_LIMIT,
  type RecordedWheel,
  type RecordPlace,
  recordPlace,
} from "./install-record";
import { parseTree } from "./tree-file";

export interface Installer {
  run: RunBatch;
  /** This process, as `ownedName` in system/owner.ts ends: its start time and its machine. */
  identity: () => string;
}

/** True if the command is done. It may also have made a venv that the engine has to complete. */
export function replayInstall(host: Host, installer: Installer, words: string[]): boolean {
  try {
    const place = recordPlace(host, words);
    if (place === undefined || host.stat(place.file).kind !== "file") return false;
    const record = JSON.parse(readFileSync(place.file, "utf8")) as InstallRecord;
    if (!stillFits(host, record, place.prefix) || !install(host, installer, record, place)) return false;
    host.trace(`replayed ${place.file}`);
    if (!words.some(isQuiet)) process.stderr.write(expand(`${record.notes.join("\n")}\n`, place.prefix));
    return !record.isPartial;
  } catch {
    // The engine will meet the same trouble, and explain it.
    return false;
  }
}

function stillFits(host: Host, record: InstallRecord, prefix: string): boolean {
  if (record.longestPrefix > 0 && (prefix.length > record.longestPrefix || !needsNoQuoting(prefix))) return false;
  for (const { kind, subject, value } of record.witnesses) {
    const path = subject === "engine.js" && kind === "content" ? join(engineFolder(host), subject) : subject;
    if (observePortably(host, dirname(prefix), kind, path) === value) continue;
    host.trace(`changed since the recorded install: ${kind} ${subject.split("\n").join(" ").trim()}`);
    return false;
  }
  return !needsConsent(host, prefix);
}

/** As in store/bytecode.ts. */
type Compiled = [string, number, string];

/** The batches and the rows of RECORD for a wheel's bytecode. */
interface Bytecode {
  checks: string;
  links: string;
  rows: string;
}

/** Nothing if the engine has to see to it. */
function bytecodeOf(host: Host, record: InstallRecord, wheel: RecordedWheel): Bytecode | undefined {
  const bytecode: Bytecode = { checks: "", links: "", rows: "" };
  for (const name of record.bytecode) {
    const folder = join(wheel.folder, name);
    const text = host.read(join(folder, "compiled.json"), RECORD_LIMIT);
    if (text === "" && Date.now() < record.compiledBy) continue;
    const files = JSON.parse(text) as Compiled[];
    const paths = files.map((file) => file[0]);
    if (paths.some((path) => path.includes(",") || path.includes('"'))) return undefined;
    const own = files.filter((file) => !wheel.lost.includes(file[2])).map((file) => file[0]);
    const all = byFolder(paths, (file: string, at: number): string => fileEntry(file, (files[at] as Compiled)[1], 0));
    const linked =
      own.length === paths.length ? all : byFolder(own, (file: string, _at: number): string => fileEntry(file, 0, 0));
    bytecode.checks += checks(`${folder}/`, wheel.modified, all);
    bytecode.links += puts(`${folder}/`, record.library, wheel.modified, linked);
    bytecode.rows += paths.map((path) => `${path},,\n`).join("");
  }
  return bytecode;
}

interface Batch {
  linkMode: string;
  text: string;
}

function addTo(batches: Batch[], linkMode: string, text: string): void {
  const same = batches.find((each) => each.linkMode === linkMode);
  if (same === undefined) batches.push({ linkMode, text });
  else same.text += text;
}

function install(host: Host, installer: Installer, record: InstallRecord, place: RecordPlace): boolean {
  const { prefix, file } = place;
  const checking = [record.checks, group(dirname(file), "", 0), touches(basename(file))];
  const generated = [record.skeleton].concat(
    record.files.map((each) => writes(each.path, expand(each.text, prefix), each.mode)),
  );
  // A wheel's own bytecode goes before that which was compiled for it, so that has batches of its own.
  const trees: Batch[] = [];
  const compiled: Batch[] = [];
  for (const wheel of record.wheels) {
    const bytecode = bytecodeOf(host, record, wheel);
    if (bytecode === undefined) return false;
    checking.push(bytecode.checks);
    addTo(compiled, wheel.linkMode, bytecode.links);
    let rows = "";
    if (wheel.tree !== "") {
      const tree = parseTree(readFileSync(wheel.tree, "utf8"));
      const from = `${wheel.folder}/files/`;
      checking.push(checks(from, wheel.modified, tree.folders));
      addTo(trees, wheel.linkMode, puts(from, record.library, wheel.modified, tree.folders));
      rows = tree.rows;
    }
    const { path, text, mode } = wheel.record;
    generated.push(writes(path, rows + expand(text, prefix) + bytecode.rows + wheel.recordEnd, mode));
  }
  if (!carryOut(installer.run, checking.join(""), "", "")) {
    host.trace("the store has changed since the recorded install");
    return false;
  }
  const batches = [{ linkMode: "", text: generated.join("") }].concat(record.links, trees, compiled);
  const fill = (root: string): boolean =>
    batches.every((each) => carryOut(installer.run, each.text, root, each.linkMode));
  return buildOutOfSight(host, installer.identity(), prefix, fill);
}

/**
 * Takes the venv's mutex and a scratch folder as system/mutex.ts and system/scratch.ts do. If we are killed, the mutex
 * sends the next run to the engine, which takes it over and clears the folder away.
 */
function buildOutOfSight(host: Host, identity: string, prefix: string, fill: (root: string) => boolean): boolean {
  const owner = `${process.pid}-front-${identity}`;
  const mutex = join(cachePath(host, "locks"), digest(prefix));
  if (host.stat(mutex).kind !== "absent") return false;
  let held = join(dirname(mutex), owner);
  mkdirSync(held, { recursive: true });
  writeFileSync(join(held, owner), "");
  const scratch = join(dirname(prefix), `.pylaunch-${owner}`);
  try {
    renameSync(held, mutex);
    held = mutex;
    if (host.linkOwner(prefix) >= 0) return false;
    mkdirSync(scratch);
    if (!fill(scratch)) return false;
    renameSync(scratch, prefix);
    return true;
  } finally {
    // The engine keeps our process id, and would take the folder for one that is in use.
    if (host.stat(scratch).kind !== "absent")
      renameSync(scratch, join(dirname(prefix), `.pylaunch-0-${process.pid}-${identity}`));
    unlinkSync(join(held, owner));
    rmdirSync(held);
  }
}
