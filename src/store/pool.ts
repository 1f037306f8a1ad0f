import { availableParallelism } from "node:os";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { PyError } from "../base/error";
import { limiter } from "../system/memo";
import { type Manifest, type UnpackJob, unpackWheel } from "./unpack";
import type { WorkerAnswer } from "./worker";

/** A thread takes about 30 ms to start, in which a wheel of this size is unpacked without one. */
const WORTH_A_THREAD = 1_000_000;

const idle: Worker[] = [];
const turn = limiter(Math.min(availableParallelism(), 4));

/** Unpacks a wheel of `size` bytes: a large one on a thread, a small one here. */
export async function unpack(job: UnpackJob, size: number): Promise<Manifest> {
  if (size < WORTH_A_THREAD) return unpackWheel(job);
  const answer = await turn(async () => {
    const worker =
      idle.pop() ?? new Worker(join(__dirname, "worker.js"), { resourceLimits: { maxYoungGenerationSizeMb: 4 } });
    const received = await new Promise<WorkerAnswer>((resolve, reject) => {
      worker.removeAllListeners("error").once("message", resolve).once("error", reject).postMessage(job);
    });
    idle.push(worker);
    return received;
  });
  if ("manifest" in answer) return answer.manifest;
  throw answer.isOurs ? new PyError(answer.message) : Object.assign(new Error(answer.message), { code: answer.code });
}
