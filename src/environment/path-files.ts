// Editable installs and the shared pip rest on `.pth` files, which macOS spoils in two ways.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "../system/context";
import { removeFile } from "../system/files";
import { attempt } from "../system/node-host";
import type { Layout } from "./layout";

/** Makes sure that Python reads the venv's `.pth` files, and nothing else as one. */
export function repairPathFiles(context: Context, { sitePackages }: Layout): void {
  const names = existsSync(sitePackages) ? readdirSync(sitePackages).filter((name) => name.endsWith(".pth")) : [];
  const files = names.filter((name) => !name.startsWith("._")).map((name) => join(sitePackages, name));
  // `._NAME` holds a file's attributes on disks like exFAT. Pythons before 3.11.8 and 3.12.2 read it, and fail to start.
  for (const name of names.filter((each) => each.startsWith("._")))
    attempt(() => removeFile(join(sitePackages, name)), undefined);
  if (context.host.platform === "darwin" && files.length > 0) unhide(context, files);
}

/** Python skips a `.pth` file with the hidden flag, which iCloud Drive sets on all files in a folder like `.venv`. */
function unhide({ ui, inputs }: Context, files: string[]): void {
  // Node can neither read nor change a file's flags.
  const clearFlag = ["-flags", "+hidden", "-exec", "/usr/bin/chflags", "nohidden", "{}", ";", "-print"];
  if (spawnSync("/usr/bin/find", [...files, ...clearFlag], { encoding: "utf8" }).stdout)
    ui.warn(
      "Python skips hidden .pth files, so the venv's were made visible again. If iCloud Drive keeps hiding them, move the project out of it.",
    );
  // Setting a flag changes a file's stamp, so the next run comes here again.
  for (const file of files) inputs.witness("stamp", file);
}
