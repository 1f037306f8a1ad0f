// A Jupyter notebook: its metadata block, its code as plain Python, and the lines with which it installs packages.
import { PyError } from "../../base/error";
import { findInlineMetadata, type InlineMetadata } from "../../locate/inline-metadata";
import { attempt } from "../../system/node-host";
import { type CellCode, readCell } from "./notebook-cell";

export interface Cell extends CellCode {
  /** Its place among all the cells, from 1. */
  number: number;
}

/** A metadata block, where it is. */
export interface Block {
  metadata: InlineMetadata;
  /** For messages: what its lines count from. */
  name: string;
  /** The text of the lock that juv keeps in a notebook. */
  uvLock?: string | undefined;
}

export interface Notebook {
  /** In a code cell, which is where juv writes it. */
  block: Block;
  /** The code cells that are to run. */
  cells: Cell[];
}

/** The fields of nbformat 4, and those of version 3 that it renamed. Any of them may be missing or of another type. */
interface Stored {
  nbformat?: number;
  metadata?: {
    language?: string;
    "uv.lock"?: string;
    kernelspec?: { name?: string; language?: string };
    language_info?: { name?: string };
  };
  cells?: (StoredCell | null)[];
  worksheets?: (Stored | null)[];
}

interface StoredCell {
  cell_type?: string;
  source?: string | string[];
  input?: string | string[];
  metadata?: { tags?: string[] };
}

/** `file` names it in messages. */
export function parseNotebook(text: string, file: string): Notebook {
  const stored = attempt(() => JSON.parse(text) as Stored | null, undefined);
  const all = Array.isArray(stored?.worksheets)
    ? stored.worksheets.flatMap((each) => each?.cells ?? [])
    : stored?.cells;
  if (!stored || !Array.isArray(all) || !all.every((cell) => typeof cell?.cell_type === "string"))
    throw notANotebook(text, file, stored !== undefined);
  const language = languageOf(stored);
  if (!/^i?python/i.test(language))
    throw new PyError(
      `${file} is a notebook for ${language}, not for Python`,
      "run it with Jupyter and a kernel for that language",
    );

  const sources = all.map((cell) => {
    const isRun = cell?.cell_type === "code" && ![cell.metadata?.tags].flat().includes("skip-execution");
    return isRun ? [cell.source ?? cell.input ?? ""].flat().join("").replace(/\r\n?/g, "\n") : "";
  });
  const blocks = sources.map(findInlineMetadata);
  const [at, second] = blocks.flatMap(({ line }, index) => (line > 0 ? index : []));
  if (second !== undefined || blocks[at ?? 0]?.duplicate)
    throw new PyError(`${file}, cell ${(second ?? at ?? 0) + 1}: a second metadata block`, "merge it into the first");
  const shown = at ?? blocks.findIndex(({ warnings }) => warnings.length > 0);
  const lock = stored.metadata?.["uv.lock"];
  return {
    block: {
      metadata: blocks[shown] ?? findInlineMetadata(""),
      name: `${file}, cell ${shown + 1}`,
      uvLock: typeof lock === "string" ? lock : undefined,
    },
    cells: sources.flatMap((source, index) => (source.trim() ? { number: index + 1, ...readCell(source) } : [])),
  };
}

function languageOf({ metadata }: Stored): string {
  const { kernelspec, language_info: info, language } = metadata ?? {};
  // A notebook that was never run may have only the kernel's name.
  const byName = /^(ir$|julia|xcpp|bash|scala|java|rust|octave|matlab)/.exec(`${kernelspec?.name}`)?.[0];
  return `${kernelspec?.language || info?.name || language || (byName === "ir" ? "R" : byName) || "python"}`;
}

function notANotebook(text: string, file: string, isJson: boolean): PyError {
  const failure = (why: string, hint = "") => new PyError(`${file} is not a Jupyter notebook: ${why}`, hint);
  if (isJson) return failure("it is JSON, but has no list of cells");
  if (text.trim() === "") return failure("it is empty");
  if (/^\s*</.test(text)) return failure("it is a web page", "download the raw file, not the page that shows it");
  if (text.startsWith("version https://git-lfs")) return failure("it is a Git LFS pointer", "fetch it: git lfs pull");
  if (/^<{7} /m.test(text)) return failure("it has the marks of a merge conflict");
  return failure("it is not valid JSON");
}
