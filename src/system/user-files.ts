// Writes the files that belong to the user, such as a lock or an export: only their content may change.
import {
  accessSync,
  chmodSync,
  chownSync,
  constants,
  fstatSync,
  readlinkSync,
  realpathSync,
  type Stats,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, resolve } from "node:path";
import { errorCode, replaceAtomically } from "./files";
import { attempt, WINDOWS } from "./node-host";
import { writeAll } from "./reporter";

/** A file can be writable and yet not replaceable: it is mounted into a container by itself, or its folder is closed. */
const NOT_REPLACEABLE = ["EBUSY", "EXDEV", "EACCES", "EPERM", "EROFS"];

/**
 * A regular file is replaced in one step, and keeps its mode and owner. A link stays a link, and what it leads to is
 * written. Whatever cannot be replaced without loss, such as a pipe or a device, is written into.
 */
export function writeUserFile(path: string, content: string | Buffer): void {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found) {
    replaceAtomically(destinationOf(path), (beside) => writeFileSync(beside, content));
    return;
  }
  const stream = standardStream(found);
  if (stream) writeAll(stream, content);
  else if (!found.isFile() || !tryReplacing(destinationOf(path), found, content)) writeFileSync(path, content);
}

/** False if that cannot be done, or would give the file another owner. */
function tryReplacing(path: string, { mode, uid, gid }: Stats, content: string | Buffer): boolean {
  // Renaming over it would get round a file that is read-only.
  accessSync(path, constants.W_OK);
  try {
    replaceAtomically(path, (beside) => {
      writeFileSync(beside, content, { mode });
      const made = statSync(beside);
      if (made.uid !== uid || made.gid !== gid) chownSync(beside, uid, gid);
      // Some mounted folders of virtual machines refuse modes.
      attempt(() => chmodSync(beside, mode), undefined);
    });
    return true;
  } catch (error) {
    if (NOT_REPLACEABLE.includes(errorCode(error))) return false;
    throw error;
  }
}

/** Where a path's links end, even if nothing is there yet. */
function destinationOf(path: string): string {
  const target = attempt(() => readlinkSync(path), "");
  return target === "" ? path : destinationOf(resolve(realpathSync(dirname(path)), target));
}

/** Opening `/dev/stdout` anew would empty a file that is being appended to, and fails for a socket. */
function standardStream({ dev, ino }: Stats): number | undefined {
  return [1, 2].find((descriptor) => {
    const open = attempt(() => fstatSync(descriptor), undefined);
    return !WINDOWS && open?.dev === dev && open.ino === ino;
  });
}
