// The work of install.ps1. It runs on the archive's own Node, as lib/pylaunch/install.cjs.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { copyTree, makeFolder, rename } from "../../src/system/files";
import { withScratch } from "../../src/system/scratch";

const archive = resolve(__dirname, "../..");
const prefix = resolve(process.argv[2] ?? join(homedir(), ".local"));
const LIBRARY = "lib\\pylaunch";
const COMMANDS = ["bin\\py.exe", "bin\\pyw.exe"];
const PARTS = [LIBRARY, ...COMMANDS];

function refuseOthersFiles(): void {
  const isOurs = (part: string) =>
    part === LIBRARY
      ? existsSync(join(prefix, part, "engine.js"))
      : readFileSync(join(prefix, part)).includes("PYLAUNCH_FRONT");
  const foreign = PARTS.find((part) => existsSync(join(prefix, part)) && !isOurs(part));
  if (foreign)
    throw new Error(`${join(prefix, foreign)} belongs to another program: remove it, or give another PREFIX`);
}

/** A running py.exe cannot be deleted, but can be moved. What stays behind in `scratch` goes with the next install. */
function install(scratch: string): void {
  for (const folder of [prefix, join(scratch, "new"), join(scratch, "old")]) {
    for (const name of ["bin", "lib"]) makeFolder(join(folder, name));
  }
  for (const part of PARTS) copyTree(join(archive, part), join(scratch, "new", part));
  execFileSync(process.execPath, [join(scratch, "new", LIBRARY, "engine.js"), "__compile"]);
  for (const part of PARTS) {
    if (existsSync(join(prefix, part))) rename(join(prefix, part), join(scratch, "old", part));
    rename(join(scratch, "new", part), join(prefix, part));
  }
}

function report(): void {
  const command = join(prefix, "bin", "py.exe");
  const folders = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  const first = folders.map((folder) => resolve(folder, "py.exe")).find(existsSync);
  console.log(`Installed ${command}`);
  if (first?.toLowerCase() !== command.toLowerCase())
    console.log(
      `To run it as py, put ${join(prefix, "bin")} on PATH${first ? `, and before or in place of ${first}` : ""}.`,
    );
  const quoted = PARTS.map((part) => `'${join(prefix, part).replace(/['\u2018-\u201b]/g, "$&$&")}'`);
  console.log(`To uninstall: Remove-Item -Recurse -LiteralPath ${quoted.join(", ")}`);
}

async function main(): Promise<void> {
  if (archive.toLowerCase() === prefix.toLowerCase()) throw new Error(`${prefix} is the unpacked archive itself`);
  refuseOthersFiles();
  await withScratch(join(prefix, "lib"), install);
  report();
}

main().catch((error: Error) => {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
});
