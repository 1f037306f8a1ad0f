import { resolve } from "node:path";
import { PyError } from "../base/error";
import { isInside } from "../system/files";

/** Every fetched tree lies directly in a folder of this name, so a path into one can be told even after it is gone. */
export const SOURCE_FOLDER = "pylaunch-source";

export function subfolder(tree: string, subdirectory: string | undefined): string {
  const folder = resolve(tree, subdirectory ?? ".");
  if (folder === resolve(tree) || isInside(tree, folder)) return folder;
  throw new PyError(`the subdirectory ${subdirectory} is outside the project`);
}
