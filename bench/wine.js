// A launch on Windows, under Wine. The stopwatch runs inside Wine, whose own start-up would drown the differences.
import { join } from "node:path";
import { compileForWindows, hasWine, startWine, WINE_NEEDS } from "../test/support/wine.js";

const STUB = "C:\\Python312\\python.exe";

/** The median time of each command. */
async function medians(wine, rounds, commands, cwd) {
  const lines = commands.map((words) => words.map((word) => `"${word}"`).join(" "));
  const { status, stdout, stderr } = await wine.run(["C:\\stopwatch.exe", String(rounds), ...lines], { cwd });
  if (status !== 0) throw new Error(`${lines.join(" ; ")} failed:\n${stderr}`);
  const times = stdout
    .split("\n")
    .filter((line) => /^\d/.test(line))
    .map(Number);
  const timesOf = (at) => times.filter((_, run) => run % lines.length === at).sort((a, b) => a - b);
  return lines.map((_, at) => ({ ms: timesOf(at)[rounds >> 1] }));
}

export default async function underWine({ base, report }) {
  if (!hasWine) return console.error(`note: the rows under Wine need ${WINE_NEEDS}`);
  const wine = await startWine(join(base, "wine"));
  try {
    const stub = compileForWindows("test/windows/python.c", join(base, "python.exe"));
    compileForWindows("bench/stopwatch-windows.c", wine.onDisk("C:\\stopwatch.exe"));
    compileForWindows("bench/start-and-wait.c", wine.onDisk("C:\\start-and-wait.exe"));
    for (const path of [STUB, "C:\\project\\.venv\\Scripts\\python.exe"]) wine.write(path, stub);
    wine.write("C:\\project\\.venv\\pyvenv.cfg", "home = C:\\Python312\nversion = 3.12.1\n");
    wine.write("C:\\plain\\.keep", "");
    const key = "HKEY_CURRENT_USER\\Software\\Python\\PythonCore\\3.12\\InstallPath";
    await wine.importKeys([[key, `"ExecutablePath"=${JSON.stringify(STUB)}`]]);
    const least = ["C:\\start-and-wait.exe", STUB];
    const [native, node] = ["native", "node"].map((kind) => wine.installFront(kind, `C:\\${kind}`));
    for (const [what, front, cwd, rounds, limit] of [
      ["launch in a venv", native, "C:\\project", 200, 1.3],
      ["launch from the registry", native, "C:\\plain", 200, 1.3],
      ["the same through the Node front", node, "C:\\plain", 20],
    ]) {
      const [ours, theirs] = await medians(wine, rounds, [front, least], cwd);
      report(`Under Wine: ${what}`, ours, "start and wait in C", theirs, limit);
    }
  } finally {
    wine.stop();
  }
}
