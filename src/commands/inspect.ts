import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { PyError, usageError } from "../base/error";
import { meaningfulLines } from "../base/text";
import { type Installed, listedFiles, readInstalled } from "../environment/installed";
import { confirmTracked } from "../interpreters/consent";
import { type Inspection, inspectEnvironment } from "../interpreters/inspect";
import { describeInterpreter, requireInterpreter } from "../interpreters/probe";
import { choose } from "../locate/choose";
import { folderList, type Host, SMALL_FILE } from "../locate/host";
import { parseEntryPoints } from "../standards/entry-points";
import { isInside } from "../system/files";
import { attempt } from "../system/node-host";
import { formatTable, print } from "../system/reporter";
import type { Run } from "./command";

export const inspect: Run = async (context, [module], flags) => {
  const { host } = context;
  if (module && !/^[\p{ID_Continue}]+(\.[\p{ID_Continue}]+)*$/u.test(module))
    throw usageError(`"${module}" is not the name of a module`);
  const { python, tracked } = choose(host, {
    venv: flags.text("venv"),
    python: flags.text("python"),
    noVenv: flags.isOff("venv"),
    script: "",
  });
  confirmTracked(context, tracked);
  const [interpreter, inspection] = await Promise.all([
    requireInterpreter(host, python),
    inspectEnvironment(host, python, module),
  ]);
  const installed = inspection.path.filter(Boolean).flatMap((folder) => readInstalled(host, folder));
  const asJson = (value: unknown) => print(`${JSON.stringify(value, null, 2)}\n`);

  if (module) {
    if (!inspection.module) throw new PyError(`${python} finds no module ${module}`);
    const { file, shadows } = inspection.module;
    const owner = file ? ownerOf(host, installed, file) : undefined;
    const distribution = owner ? { name: owner.name, version: owner.version } : null;
    if (flags.text("format") === "json") return asJson({ module, file, distribution, shadows });
    const isStandard =
      !file ||
      file === "built-in" ||
      file === "frozen" ||
      (isInside(inspection.scheme.stdlib, file) && !/(site|dist)-packages/.test(file));
    const from = owner ? `${owner.name} ${owner.version}` : isStandard ? "the standard library" : "none";
    return print(
      formatTable([
        ["Module", module],
        ["File", file ?? "none"],
        ["Distribution", from],
        ...shadows.map((path) => ["Shadows", path]),
      ]),
    );
  }

  const { prefix, basePrefix, scheme, userSite, externallyManaged } = inspection;
  const path = pathOrigins(host, inspection);
  const packages = installed.map(({ name, version, path: folder, directUrl }) => ({
    name,
    version,
    location: resolve(folder, ".."),
    editable: directUrl?.dir_info?.editable === true,
    entryPoints: parseEntryPoints(host.read(join(folder, "entry_points.txt"), 16 * SMALL_FILE)),
  }));
  if (flags.text("format") === "json") {
    const { version, implementation } = interpreter;
    return asJson({
      executable: python,
      version,
      implementation,
      prefix,
      basePrefix,
      virtual: prefix !== basePrefix,
      scheme,
      userSite,
      externallyManaged,
      sysPath: path,
      packages,
    });
  }
  const indented = (rows: string[][]) => formatTable(rows.map(([first, ...rest]) => [`  ${first}`, ...rest]));
  const facts = [
    ["Interpreter", `${python}  (${describeInterpreter(interpreter)}, ${interpreter.implementation})`],
    ["Prefix", prefix],
    ["Base prefix", basePrefix],
    ["User site", `${userSite.path}  (${userSite.enabled ? "enabled" : "disabled"})`],
    ["Externally managed", externallyManaged ? "yes" : "no"],
  ];
  const listed = packages.map(({ name, version, editable, entryPoints }) => [
    `  ${name} ${version}${editable ? " (editable)" : ""}\n`,
    ...entryPoints.map(({ group, name: key, value }) => `      ${group}: ${key} = ${value}\n`),
  ]);
  const origins = path.map((entry) => [entry.path || "''", entry.origin]);
  print(
    `${formatTable(facts)}\nInstallation scheme:\n${indented(Object.entries(scheme))}\nsys.path:\n${indented(origins)}\nPackages:\n${listed.flat().join("") || "  none\n"}`,
  );
};

/** The package that lists the file, or whose editable project holds it. */
function ownerOf(host: Host, installed: Installed[], file: string): Installed | undefined {
  const projectOf = ({ directUrl }: Installed) =>
    directUrl?.dir_info?.editable && attempt(() => fileURLToPath(directUrl.url), "");
  return (
    installed.find(({ path }) => listedFiles(host, path).has(file)) ??
    installed.find(
      (each) => projectOf(each) && isInside(projectOf(each) || "", file) && !file.includes("site-packages"),
    )
  );
}

function pathOrigins(
  host: Host,
  { path, scheme, userSite, siteFolders, basePrefix }: Inspection,
): { path: string; origin: string }[] {
  const added = new Map<string, string>();
  for (const folder of [...siteFolders, userSite.path]) {
    for (const file of host
      .list(folder, "")
      .filter((name) => name.endsWith(".pth"))
      .map((name) => join(folder, name))) {
      for (const line of meaningfulLines(host.read(file, SMALL_FILE))) added.set(resolve(folder, line), file);
    }
  }
  const originOf = (entry: string) => {
    if (entry === "") return "the script's folder, or the working folder";
    if (folderList(host, "PYTHONPATH").includes(entry)) return "PYTHONPATH";
    if (entry === userSite.path) return "user site";
    if (siteFolders.includes(entry)) return "site-packages";
    const isStandard =
      [scheme.stdlib, basePrefix].includes(entry) ||
      (isInside(basePrefix, entry) && !/(site|dist)-packages/.test(entry));
    return (
      added.get(entry) ?? (isStandard ? "standard library" : "code run at start-up (a .pth file or sitecustomize)")
    );
  };
  return path.map((entry) => ({ path: entry, origin: originOf(entry) }));
}
