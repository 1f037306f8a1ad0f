// setup.py and setup.cfg. Only the backend knows what they require; the Python has to be chosen before it can be asked.
import { join } from "node:path";
import { parseIni } from "../../base/ini";
import { isSetupFile } from "../../locate/project-file";
import { parseRange } from "../../locate/python-range";
import type { Name } from "../../standards/name";
import type { Declaration } from "../declaration";
import type { Reading } from "../reading";

/** The files with which setuptools would build the folder. */
export function setupFiles(reading: Reading): string[] {
  const { host, inputs } = reading.context;
  const folder = reading.folder();
  return ["setup.py", "setup.cfg"]
    .filter(
      (name) => reading.has(name) && inputs.witness("stamp", join(folder, name)) && isSetupFile(host, folder, name),
    )
    .map((name) => join(folder, name));
}

export function withSetupFiles(reading: Reading, files: string[], declared: Declaration): Declaration {
  reading.files.push(...files);
  const ranges = files.map((file) => {
    const text = reading.context.inputs.read(file);
    return file.endsWith(".py")
      ? /^[^#\n]*\bpython_requires\s*=\s*(["'])([^"'\n]*)\1\s*(?:[,)]|$)/m.exec(text)?.[2]
      : parseIni(text).find(({ section, key }) => section === "options" && /^python[_-]requires$/.test(key))?.value;
  });
  return {
    ...declared,
    requiresPython: declared.requiresPython || (ranges.find((range) => range && parseRange(range)) ?? ""),
    commands: [...declared.commands, ...files.flatMap((file) => commandsIn(reading.context.inputs.read(file)))],
    package: declared.package ?? { metadata: undefined, isInstalled: true },
  };
}

/** The names in what looks like entry points: `name = module:function`. */
function commandsIn(text: string): string[] {
  const start = text.search(/(console|gui)_scripts/);
  const entries = start < 0 ? [] : [...text.slice(start).matchAll(/(?<![\w.-])([\w.-]+) *= *[\w.]+:[\w.]+/g)];
  return entries.map(([, name]) => name as string);
}

/** Where a backend looks for a project's code, if it is not told. */
export function moduleFiles(name: Name): string[] {
  const module = name.replaceAll("-", "_");
  return [module, `${module}.py`].flatMap((each) => [each, join("src", each)]);
}
