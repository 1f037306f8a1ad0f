import { readdirSync } from "node:fs";
import { join } from "node:path";
import { makeFolder } from "./files";
import { isOwnerAlive, keepAlive, ownedName } from "./owner";
import { discardTree, SCRATCH } from "./remove";

const OWNED_SCRATCH = /^\.pylaunch-\d+-\w+-\d*-\w{8}$/;

export function clearAbandonedScratch(parent: string): void {
  for (const name of readdirSync(parent)) {
    if (OWNED_SCRATCH.test(name) && !isOwnerAlive(parent, name)) discardTree(join(parent, name));
  }
}

/**
 * Gives `work` a hidden folder inside `parent`, from where a result can be renamed into place. It is removed afterwards,
 * and so are those that killed processes left there.
 */
export async function withScratch<T>(parent: string, work: (scratch: string) => Promise<T> | T): Promise<T> {
  const scratch = join(parent, SCRATCH + ownedName());
  makeFolder(scratch);
  clearAbandonedScratch(parent);
  const stop = keepAlive(scratch);
  const finish = () => discardTree(scratch);
  process.on("exit", finish);
  try {
    return await work(scratch);
  } finally {
    stop();
    process.off("exit", finish);
    finish();
  }
}
