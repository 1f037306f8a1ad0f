// Shares unpacking and linking between this thread and, when there is enough to do, a few more.
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { PyError } from "../base/error";
import { once } from "../system/memo";
import { attempt } from "../system/node-host";
import { setOptimizing } from "../system/optimizer";
import { Backlog, type Kind, type Task, type WORK, withdraw } from "./tasks";
import type { WorkerAnswer, WorkerFailure } from "./worker";

/** In milliseconds of work. A thread takes about 30 to start. */
const WORTH_A_THREAD = 70;

/** In milliseconds. Only a huge file takes longer than this, and a later run clears away what that leaves. */
const PATIENCE_AT_EXIT = 2000;

/** This one included. Each further one takes about 30 MB. */
export const threadLimit = once(() => Math.min(availableParallelism(), 4));

const workers: Worker[] = [];
const unfinished = new Map<number, { task: Task; settle(outcome: PromiseSettledResult<unknown>): void }>();
const backlog = new Backlog("main", finish);
let expected = 0;
let started = 0;
let loaded = 0;
let lastId = 0;

function finish(id: number, outcome: PromiseSettledResult<unknown>): void {
  unfinished.get(id)?.settle(outcome);
  unfinished.delete(id);
}

function receive(answer: WorkerAnswer): void {
  const asError = ({ message, code, isOurs }: WorkerFailure) =>
    isOurs ? new PyError(message) : Object.assign(new Error(message), { code });
  finish(
    answer.id,
    "value" in answer ? { status: "fulfilled", value: answer.value } : { status: "rejected", reason: asError(answer) },
  );
}

/** If it cannot start, as under a limit on threads, the others do its share. */
function startWorker(): void {
  const worker = new Worker(join(__dirname, "worker.js"), { env: {}, resourceLimits: { maxYoungGenerationSizeMb: 4 } });
  workers.push(worker.on("message", receive).on("error", () => {}));
  // By its first answer it has loaded what it needs. The threads mostly wait for system calls, so V8's optimizer would take
  // a seventh of the processor time and gain little. It is off until the wheels are fetched.
  worker.once("message", () => ++loaded === workers.length && setOptimizing(false));
  worker.once("online", () => {
    // Nobody knows which task it had claimed.
    worker.on("error", (reason) => {
      for (const id of unfinished.keys()) finish(id, { status: "rejected", reason });
    });
  });
  // Before the other listeners, which clear away the folders that workers may be writing into.
  if (workers.length === 1) process.prependListener("exit", stopWorkers);
  for (const { task } of unfinished.values()) worker.postMessage(task);
}

/** `terminate` returns before a thread has stopped, so that alone could let one more file appear. */
function stopWorkers(): void {
  withdraw(
    Array.from(unfinished.values(), ({ task }) => task),
    PATIENCE_AT_EXIT,
  );
  for (const worker of workers) void worker.terminate();
}

/** Roughly how many milliseconds a wheel of this size takes to unpack. */
export function unpackingCost(size: number): number {
  return 1 + size / 70_000;
}

/** Roughly how many milliseconds so many files take to link. */
export function linkingCost(files: number): number {
  return files / 50;
}

/** Says that about so many milliseconds of work are coming, so that threads are ready for it. */
export function expectWork(cost: number): void {
  expected += cost;
  for (; expected >= WORTH_A_THREAD * 2 ** started && started + 1 < threadLimit(); started++)
    attempt(startWorker, undefined);
}

/** Starts one thread for work whose size is not known yet. */
export function expectSomeWork(): void {
  if (started > 0 || threadLimit() === 1) return;
  started++;
  attempt(startWorker, undefined);
}

/** Has whichever thread is free do the job. */
function share(kind: Kind, job: unknown, cost: number): Promise<PromiseSettledResult<unknown>> {
  const task = { id: ++lastId, kind, job, cost, claim: new Int32Array(new SharedArrayBuffer(4)) };
  return new Promise((settle) => {
    unfinished.set(task.id, { task, settle });
    for (const worker of workers) worker.postMessage(task);
    backlog.add(task);
  });
}

/** The jobs' results. A failure is thrown only once all have ended, so that what they wrote can be cleared away. */
export async function shareAll<K extends Kind>(
  kind: K,
  jobs: { job: Parameters<(typeof WORK)[K]>[0]; cost: number }[],
): Promise<Awaited<ReturnType<(typeof WORK)[K]>>[]> {
  const outcomes = await Promise.all(jobs.map(({ job, cost }) => share(kind, job, cost)));
  return outcomes.map((outcome) => {
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value as Awaited<ReturnType<(typeof WORK)[K]>>;
  });
}
