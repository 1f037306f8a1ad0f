// The entry of a thread that unpacks whole wheels with synchronous calls.
import { parentPort } from "node:worker_threads";
import { PyError } from "../base/error";
import { type Manifest, type UnpackJob, unpackWheel } from "./unpack";

export type WorkerAnswer = { manifest: Manifest } | { message: string; code: string | undefined; isOurs: boolean };

parentPort?.on("message", async (job: UnpackJob) => {
  let answer: WorkerAnswer;
  try {
    answer = { manifest: await unpackWheel(job) };
  } catch (error) {
    const { message, code } = error as NodeJS.ErrnoException;
    answer = { message, code, isOurs: error instanceof PyError };
  }
  parentPort?.postMessage(answer);
});
