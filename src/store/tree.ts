// Nearly all of a wheel's files go into site-packages just as they are: its tree. What checking, linking and RECORD need of
// those is worked out once and kept in the store, so that no install has to look at each of several thousand.
import { readFileSync } from "node:fs";
import { type Folder, fileEntry } from "../front/batch";
import { formatTree, parseTree, type TreeText } from "../front/tree-file";
import { formatRecordRow } from "../standards/record";
import { writeAtomically } from "../system/files";
import { memo } from "../system/memo";
import { attempt } from "../system/node-host";
import { type CheckJob, type ListedFile, modesOf } from "./intact";

export interface Tree extends TreeText {
  paths: string[];
  /** The files that are not in it. */
  otherFiles: ListedFile[];
  /** Where it is kept, if it is. */
  file: string | undefined;
}

/** For fewer, reading a file takes as long as going through them. */
const WORTH_KEEPING = 40;

/** An installer moves or adds to these, and a wheel's own bytecode may have the name of what was compiled for it. */
const NEEDS_CARE = /^[^/]+\.(data|dist-info)\/|(^|\/)__pycache__\//;

/** What a path below site-packages brings there: a folder, a module, or a module's bytecode. */
export function topOf(path: string): string {
  const slash = path.indexOf("/");
  return slash < 0 || path.startsWith("__pycache__/") ? path : path.slice(0, slash);
}

const known = new WeakMap<object, Tree>();

/** Of a wheel's files, or of the bytecode that was compiled from it. */
export function treeOf(job: CheckJob): Tree {
  return memo(known, job.files, () => {
    const { files } = job;
    const { text, file } = files.length < WORTH_KEEPING ? { text: workOut(job), file: undefined } : kept(job);
    const others = new Set(text.others);
    const paths = files.map((each) => each[0]).filter((path) => !others.has(path));
    return { ...text, paths, otherFiles: files.filter((each) => others.has(each[0])), file };
  });
}

/** The file goes wherever the list of files does: with the wheel, or with the folder of bytecode. */
function kept(job: CheckJob): { text: TreeText; file: string | undefined } {
  const file = job.isBytecode ? `${job.folder}/tree` : `${job.folder}.tree`;
  const stored = attempt(() => parseTree(readFileSync(file, "utf8")), undefined);
  if (stored) return { text: stored, file };
  const text = formatTree(workOut(job));
  const isWritten = attempt(() => writeAtomically(file, text) ?? true, false);
  return { text: parseTree(text), file: isWritten ? file : undefined };
}

function workOut({ files, executables, isBytecode }: CheckJob): TreeText {
  const modeOf = modesOf(executables);
  const tops = new Set<string>();
  const tree: TreeText = { tops: [], others: [], folders: [], rows: "" };
  let folder: Folder | undefined;
  for (const file of files) {
    const path = file[0];
    const parent = path.slice(0, path.lastIndexOf("/") + 1);
    if (parent !== folder?.path) {
      if (!isBytecode && NEEDS_CARE.test(parent)) {
        tree.others.push(path);
        continue;
      }
      folder = { path: parent, entries: "" };
      tree.folders.push(folder);
    }
    tops.add(topOf(path));
    folder.entries += fileEntry(path.slice(parent.length), file[1], modeOf(path));
    tree.rows += isBytecode ? formatRecordRow(path, "", "") : formatRecordRow(path, file[2], file[1]);
  }
  return { ...tree, tops: [...tops] };
}
