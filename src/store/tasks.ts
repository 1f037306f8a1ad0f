// The work that threads share. Every thread hears of every task, and the first to claim one does it.
import type { ExtractJob } from "./extract";
import { checkFiles } from "./intact";
import { linkFiles } from "./link";
import type { UnpackJob } from "./unpack";

/** With a warm cache nothing is unpacked, and a thread starts sooner without zlib and crypto. */
export const WORK = {
  check: checkFiles,
  link: linkFiles,
  extract: async (job: ExtractJob) => (await import("./extract")).extractFiles(job),
  unpack: async (job: UnpackJob) => (await import("./unpack")).unpackWheel(job),
};

export type Kind = keyof typeof WORK;

export interface Task {
  id: number;
  kind: Kind;
  job: unknown;
  /** Milliseconds, roughly. */
  cost: number;
  /** In shared memory; one of the states below. */
  claim: Int32Array;
}

const FREE = 0;
const IN_MAIN_THREAD = 1;
const IN_WORKER = 2;
const OVER = 3;

/** For the main thread: keeps workers from starting these tasks, and blocks until they have ended those that they began. */
export function withdraw(tasks: Task[], patience: number): void {
  const deadline = Date.now() + patience;
  for (const { claim } of tasks) Atomics.compareExchange(claim, 0, FREE, OVER);
  for (const { claim } of tasks) Atomics.wait(claim, 0, IN_WORKER, Math.max(0, deadline - Date.now()));
}

/** The tasks that one thread has heard of. It does the costliest first, since that decides when the last is done. */
export class Backlog {
  private tasks: Task[] = [];
  private isSorted = true;
  private isWorking = false;

  constructor(
    private readonly thread: "main" | "worker",
    private readonly report: (id: number, outcome: PromiseSettledResult<unknown>) => void,
  ) {}

  add(task: Task): void {
    this.tasks.push(task);
    this.isSorted = false;
    if (!this.isWorking) void this.work();
  }

  private async work(): Promise<void> {
    this.isWorking = true;
    while (this.tasks.length > 0) {
      // Newer tasks arrive meanwhile.
      await new Promise(setImmediate);
      const task = this.claimNext();
      if (!task) break;
      const run = async () => (WORK[task.kind] as (job: unknown) => unknown)(task.job);
      const [outcome] = await Promise.allSettled([run()]);
      Atomics.store(task.claim, 0, OVER);
      Atomics.notify(task.claim, 0);
      this.report(task.id, outcome);
    }
    this.isWorking = false;
  }

  private claimNext(): Task | undefined {
    if (!this.isSorted) this.tasks.sort((a, b) => a.cost - b.cost);
    this.isSorted = true;
    const taken = this.thread === "main" ? IN_MAIN_THREAD : IN_WORKER;
    for (;;) {
      const task = this.tasks.pop();
      if (!task || Atomics.compareExchange(task.claim, 0, FREE, taken) === FREE) return task;
    }
  }
}
