// Checks and links stored files by the thousand. The native front does that in a fraction of the time that threads of
// Node take to start. Where there is none, or it fails, those do the work, and can name the cause.
import { type SpawnSyncOptions, spawnSync } from "node:child_process";
import { PyError } from "../base/error";
import { BATCH_COMMAND, byFolder, checks, fileEntry, puts } from "../front/batch";
import { NATIVE_FRONT, TAKES_BATCHES } from "../system/native-front";
import { type CheckJob, type CheckResult, checkFiles, modesOf } from "./intact";
import { LINK_MODES, type LinkMode, type Links, linkFiles } from "./link";
import { treeOf } from "./tree";

/** Fewer files take less time than the start of a process, or the loading of the threads' pool. */
const MANY_FILES = 200;
const FILES_PER_JOB = 400;

async function inFront(text: string, root: string, linkMode: LinkMode | ""): Promise<boolean> {
  const options = { input: text, stdio: ["pipe", "ignore", "ignore"] } satisfies SpawnSyncOptions;
  const { status, signal } = spawnSync(NATIVE_FRONT as string, [BATCH_COMMAND, root, linkMode], options);
  // Lets a Ctrl-C that came meanwhile end the command.
  await new Promise(setImmediate);
  // It may have left half a copy, which would pass for a whole one.
  if (signal && root) throw new PyError(`linking the packages' files was ended by ${signal}`);
  return status === 0;
}

function inParts<T>(items: readonly T[]): T[][] {
  return Array.from({ length: Math.ceil(items.length / FILES_PER_JOB) }, (_, at) =>
    items.slice(at * FILES_PER_JOB, (at + 1) * FILES_PER_JOB),
  );
}

export function checkBatch(job: CheckJob): string {
  return checks(`${job.folder}/`, job.modified, treeOf(job).folders) + checksBesideTree(job);
}

export function checksBesideTree(job: CheckJob): string {
  const others = treeOf(job).otherFiles;
  const modeOf = modesOf(job.executables);
  const paths = others.map(([path]) => path);
  const rest = byFolder(paths, (name, at) => fileEntry(name, others[at]?.[1] ?? 0, modeOf(paths[at] ?? "")));
  return checks(`${job.folder}/`, job.modified, rest);
}

/** One for each link mode that is used. */
export function linkBatches(links: Links[]): { linkMode: LinkMode; text: string }[] {
  const batchOf = ({ from, to, modified, paths, tree }: Links) =>
    puts(from, to, modified, tree?.folders ?? byFolder(paths, (name) => fileEntry(name, 0, 0)));
  return LINK_MODES.map((linkMode) => {
    const own = links.filter((each) => each.linkMode === linkMode);
    return { linkMode, text: own.map(batchOf).join("") };
  }).filter(({ text }) => text !== "");
}

async function checkEach(jobs: CheckJob[]): Promise<CheckResult[][]> {
  const count = jobs.reduce((sum, { files }) => sum + files.length, 0);
  if (count < MANY_FILES) return jobs.map((job) => [checkFiles(job)]);
  if (TAKES_BATCHES && (await inFront(jobs.map(checkBatch).join(""), "", ""))) return jobs.map(() => ["intact"]);
  const { expectWork, linkingCost, shareAll } = await import("./pool");
  expectWork(linkingCost(count));
  const tasksOf = (job: CheckJob) =>
    inParts(job.files).map((files) => ({ job: { ...job, files }, cost: linkingCost(files.length) }));
  return Promise.all(jobs.map((job) => shareAll("check", tasksOf(job))));
}

let waiting: { jobs: CheckJob[]; results: Promise<CheckResult[][]> } | undefined;

/** The results for the parts of a job. All that are asked for in one turn of the event loop are checked together. */
export async function checkSoon(job: CheckJob): Promise<CheckResult[]> {
  if (!waiting) {
    const jobs: CheckJob[] = [];
    const results = new Promise(setImmediate).then(() => {
      waiting = undefined;
      return checkEach(jobs);
    });
    waiting = { jobs, results };
  }
  const at = waiting.jobs.push(job) - 1;
  return (await waiting.results)[at] as CheckResult[];
}

/** Puts the files below `root`, which nothing else uses yet. */
export async function linkAll(root: string, links: Links[]): Promise<void> {
  const count = links.reduce((sum, { paths }) => sum + paths.length, 0);
  // Node cannot clone files on macOS.
  const isWorthIt = count >= MANY_FILES || process.platform === "darwin";
  if (TAKES_BATCHES && isWorthIt && links.every(({ mode }) => mode === undefined)) {
    const outcomes = await Promise.all(linkBatches(links).map(({ linkMode, text }) => inFront(text, root, linkMode)));
    if (outcomes.every(Boolean)) return;
  }
  const jobs = links.flatMap((group) =>
    inParts(group.paths).map((paths) => ({ ...group, root, paths, tree: undefined })),
  );
  if (count < MANY_FILES) return jobs.forEach(linkFiles);
  const { expectWork, linkingCost, shareAll } = await import("./pool");
  expectWork(linkingCost(count));
  await shareAll(
    "link",
    jobs.map((job) => ({ job, cost: linkingCost(job.paths.length) })),
  );
}
