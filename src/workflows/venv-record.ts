// A note in a venv of what `py` keeps it in step with.
import { join } from "node:path";
import { readJson, writeAtomically } from "../system/files";
import { attempt } from "../system/node-host";

export interface VenvRecord {
  /** It was synced with a project, and not only filled by hand or from a requirements file. */
  isProjects?: boolean;
  /** The commands for which `py run` added a group, an extra or a file. */
  commands?: string[];
  /** The modules that tests import, for which `py run pytest` added a group or an extra. */
  imports?: string[];
}

export function recordFile(prefix: string): string {
  return join(prefix, ".pylaunch-project.json");
}

export function readVenvRecord(prefix: string): VenvRecord {
  return readJson<VenvRecord>(recordFile(prefix)) ?? {};
}

/** A venv that cannot be written to serves without the note. */
export function updateVenvRecord(prefix: string, change: VenvRecord): void {
  const before = readVenvRecord(prefix);
  const text = JSON.stringify({ ...before, ...change });
  if (text !== JSON.stringify(before)) attempt(() => writeAtomically(recordFile(prefix), text), undefined);
}
