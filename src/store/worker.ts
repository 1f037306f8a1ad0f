// The entry of a thread that helps to unpack and link.
import { parentPort } from "node:worker_threads";
import { PyError } from "../base/error";
import { Backlog, type Task } from "./tasks";

/** An error loses its class and its code on the way to another thread, so it is sent in parts. */
export interface WorkerFailure {
  message: string;
  code: string | undefined;
  isOurs: boolean;
}

export type WorkerAnswer = { id: number } & ({ value: unknown } | WorkerFailure);

const backlog = new Backlog("worker", (id, outcome) => {
  const send = (answer: WorkerAnswer) => parentPort?.postMessage(answer);
  if (outcome.status === "fulfilled") return send({ id, value: outcome.value });
  const { message, code } = outcome.reason as NodeJS.ErrnoException;
  send({ id, message, code, isOurs: outcome.reason instanceof PyError });
});

parentPort?.on("message", (task: Task) => backlog.add(task));
