import { PyError } from "../base/error";
import { parseIni } from "../base/ini";

export interface EntryPoint {
  group: string;
  name: string;
  value: string;
}

export interface ScriptEntry {
  name: string;
  module: string;
  attribute: string;
  gui: boolean;
}

export function parseEntryPoints(text: string): EntryPoint[] {
  return parseIni(text, "=").map(({ section, key, value }) => ({ group: section, name: key, value }));
}

const DOTTED = /^[\p{ID_Start}_]\p{ID_Continue}*(\.[\p{ID_Start}_]\p{ID_Continue}*)*$/u;

/** The commands that a package declares. Their parts go into generated code, so only identifiers pass. */
export function scriptEntries(points: EntryPoint[]): ScriptEntry[] {
  return points
    .filter(({ group }) => group === "console_scripts" || group === "gui_scripts")
    .map(({ group, name, value }) => {
      const [module = "", attribute = "", more] = (value.split("[", 1)[0] ?? "").split(":").map((part) => part.trim());
      if (!DOTTED.test(module) || !DOTTED.test(attribute) || more !== undefined) {
        throw new PyError(`its command "${name}" does not name a function as module:function (it says "${value}")`);
      }
      if (/[/\\\0]|^\.{0,2}$/.test(name)) throw new PyError(`"${name}" is not a name for a command`);
      return { name, module, attribute, gui: group === "gui_scripts" };
    });
}
