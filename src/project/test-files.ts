// The files that a plain `pytest` imports in a project, going by its default names and the project's settings for it.
import { basename, join } from "node:path";
import { type Host, isFile, SMALL_FILE } from "../locate/host";
import type { Inputs } from "../system/inputs";

const TEST_FILE = /^(conftest|test_.*|.*_test)\.py$/;
const CONFIG_FILES = ["pytest.toml", "pytest.ini", "pyproject.toml", "tox.ini", "setup.cfg"];
const NEVER_ENTERED = ["__pycache__", "build", "dist", "node_modules", "venv"];
const MOST_FOLDERS = 500;

/** Every word that may be a path. */
function pathsIn(text = ""): string[] {
  return text.match(/[\w./-]+/g) ?? [];
}

/** A key's list, as TOML or an INI file writes it. */
function listOf(config: string, key: string): string[] {
  return pathsIn(
    new RegExp(`^${key} *= *(\\[[^\\]]*|.*(\\r?\\n[ \\t].*)*)`, "m").exec(config)?.[1]?.replace(/#.*/g, ""),
  );
}

/** Leaves out all that the project may have told pytest to pass over. */
export function testFilesIn(host: Host, project: string, inputs?: Inputs): string[] {
  inputs?.witnessFiles(CONFIG_FILES.map((name) => join(project, name)));
  const config = CONFIG_FILES.map((name) => host.read(join(project, name), SMALL_FILE)).join("\n");
  const wanted = listOf(config, "testpaths").map((path) => join(project, path, "/"));
  const isOnTheWay = (path: string) => wanted.some((each) => each.startsWith(join(path, "/")));
  const isWanted = (path: string) => wanted.length === 0 || wanted.some((each) => join(path, "/").startsWith(each));
  const files: string[] = [];
  let visited = 0;
  const visit = (folder: string, inherited: string[]) => {
    if (++visited > MOST_FOLDERS) return;
    inputs?.witnessShape("modules", folder);
    const conftest = host.read(join(folder, "conftest.py"), SMALL_FILE);
    const own = /collect_ignore|ignore_collect/.test(conftest) ? pathsIn(conftest) : [];
    const ignored = [...inherited, ...own];
    if (conftest) files.push(join(folder, "conftest.py"));
    for (const name of host.list(folder, "").sort()) {
      const path = join(folder, name);
      if (name === "conftest.py" || !(isWanted(path) || isOnTheWay(path))) continue;
      const isTest = TEST_FILE.test(name);
      if ((!isTest && name.includes(".")) || ignored.some((each) => basename(each) === name)) continue;
      if (isTest) files.push(path);
      else if (host.stat(path).kind === "folder" && !isFile(host, join(path, "pyvenv.cfg"))) visit(path, ignored);
    }
  };
  const ignoring = config.match(/--ignore\S*(["', ]+[^\s-]\S*)?/g)?.join(" ");
  visit(project, [...NEVER_ENTERED, ...listOf(config, "norecursedirs"), ...pathsIn(ignoring)]);
  return files;
}
