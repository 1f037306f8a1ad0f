import { VERSION } from "../base/release";
import { findCommand, folderList, type Host } from "../locate/host";
import { commandName } from "../locate/sources";
import { childrenOf, definitionOf, SUBCOMMANDS, YIELDING } from "./definitions";
import type { Definition, OptionDefinition } from "./options";

export interface LauncherOption {
  flags: string;
  summary: string;
}

export const LAUNCHER_OPTIONS: LauncherOption[] = [
  { flags: "-3, -3.12, -3.13t, -V:3.12", summary: "Start that version, skipping venvs" },
  { flags: "--python VERSION-OR-PATH", summary: "The same; also pypy3.10, '>=3.10', a path" },
  { flags: "--venv DIR", summary: "Start that venv's Python" },
  { flags: "--no-venv", summary: "Skip venvs (also --ignore-venv, --env)" },
  { flags: "--list", summary: "List the versions that can be started" },
  { flags: "-0, -0p, --list-paths", summary: "The same, in the format of py.exe" },
  { flags: "--list-venvs", summary: "List the venvs from here upward" },
  { flags: "-h, --help", summary: "Show this help, then Python's" },
];

export function overview(): string {
  return [
    `py ${VERSION} (pylaunch): the Python launcher that installs what is missing`,
    "",
    "Usage: py [launcher options] [anything python takes]",
    "       py SUBCOMMAND [arguments]",
    "",
    "Launcher options:",
    LAUNCHER_OPTIONS.map((option) => `  ${option.flags.padEnd(28)}${option.summary}`).join("\n"),
    "",
    "Subcommands (py SUBCOMMAND --help tells more):",
    SUBCOMMANDS.map((command) => `  ${command.name.padEnd(13)}${command.summary}`).join("\n"),
    "",
    "Examples:",
    "  py script.py        the nearest venv's Python, else the newest",
    "  py run script.py    the same, with the script's dependencies installed",
    "",
  ].join("\n");
}

/** The NAME of every `py-NAME` on PATH that `py NAME` would run. */
export function foreignSubcommands(host: Host): string[] {
  const folders = folderList(host, "PATH");
  const files = folders.flatMap((folder) => host.list(folder, "py-"));
  const names = files.map((file) => commandName(host, file).slice("py-".length));
  const isReachable = (name: string): boolean =>
    name !== "" && !name.includes(".") && (definitionOf(name) === undefined || YIELDING.includes(name));
  return names
    .filter((name, at) => names.indexOf(name) === at && isReachable(name))
    .filter((name) => findCommand(host, `py-${name}`, folders) !== "")
    .sort();
}

/** What `py help` prints. */
export function fullOverview(host: Host): string {
  const foreign = foreignSubcommands(host).map((name) => ({ flags: name, summary: `py-${name}` }));
  return overview() + section("Subcommands from others, on PATH", foreign);
}

function section(title: string, rows: LauncherOption[]): string {
  const width = rows.reduce((widest, row) => Math.max(widest, row.flags.length), 0);
  const lines = rows.map((row) => `${`  ${row.flags.padEnd(width)}  ${row.summary}`.trimEnd()}\n`);
  return rows.length === 0 ? "" : `\n${title}:\n${lines.join("")}`;
}

/** So few options are read faster as one list. */
const FEW_OPTIONS = 12;

/** The command's own options come first, and then the shared ones under their headings. */
function optionSections(options: OptionDefinition[]): string {
  const headingOf = (option: OptionDefinition): string =>
    options.length > FEW_OPTIONS && option.heading !== "" ? option.heading : "Options";
  const shown = (option: OptionDefinition): string => option.flags.replace(/[<>]/g, "");
  const width = options.reduce((widest, option) => Math.max(widest, shown(option).length), 0);
  const headings = ["Options"].concat(options.map((option) => headingOf(option)));
  return headings
    .filter((heading, at) => headings.indexOf(heading) === at)
    .map((heading) =>
      section(
        heading,
        options
          .filter((option) => headingOf(option) === heading)
          .map((option) => ({ flags: shown(option).padEnd(width), summary: option.summary })),
      ),
    )
    .join("");
}

export function usageOf({ name, options, args }: Definition): string {
  const parts = [childrenOf(name).length > 0 ? "SUBCOMMAND" : "", options.length > 0 ? "[options]" : "", args];
  return `py ${name} ${parts.filter((part) => part !== "").join(" ")}`.replace(/[<>]/g, "").trimEnd();
}

export function helpOf(definition: Definition): string {
  const { name, summary, options, examples } = definition;
  return [
    `${summary}\n\nUsage: ${usageOf(definition)}\n`,
    section(
      "Subcommands",
      childrenOf(name).map((child) => ({ flags: child.name.slice(name.length + 1), summary: child.summary })),
    ),
    optionSections(options),
    section(
      examples.length === 1 ? "Example" : "Examples",
      examples.map((example) => ({ flags: example, summary: "" })),
    ),
  ].join("");
}

/** The answer to `py version`, `py help …` or `py … --help`; "" for any other words, and for wrong ones. */
export function helpFor(host: Host, words: string[]): string {
  const line = words.join(" ");
  if (line === "version") return `py ${VERSION} (pylaunch)\n`;
  if (line === "help") return fullOverview(host);
  const name = line.replace(/^help (?!-)| (-h|--help)$/, "");
  const definition = name === line ? undefined : definitionOf(name);
  return definition === undefined ? "" : helpOf(definition);
}
