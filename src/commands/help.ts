import { VERSION } from "../base/release";
import { childrenOf, DEFINITIONS, type Definition } from "../front/definitions";
import { LAUNCHER_OPTIONS, overview } from "../front/help";
import { findCommand, folderList, type Host } from "../locate/host";
import { commandName } from "../locate/sources";
import { formatTable, print } from "../system/reporter";
import type { Run } from "./command";
import { findDefinition } from "./parse";

export const version: Run = async () => print(`py ${VERSION} (pylaunch)\n`);

/** The NAME of every `py-NAME` on PATH. */
export function foreignSubcommands(host: Host): string[] {
  const folders = folderList(host, "PATH");
  const names = folders.flatMap((folder) => host.list(folder, "py-")).map((file) => commandName(host, file));
  const isReachable = (name: string) =>
    /^py-[^.]+$/.test(name) && !DEFINITIONS.some((own) => `py-${own.name}` === name);
  return [...new Set(names)]
    .filter((name) => isReachable(name) && findCommand(host, name, folders))
    .map((name) => name.slice(3))
    .sort();
}

export const help: Run = async ({ host }, words) => {
  if (words.length > 0) return print(helpOf(findDefinition(words).definition));
  const foreign = foreignSubcommands(host).map((name) => [`  ${name}`, `py-${name}`]);
  print(overview() + (foreign.length > 0 ? `\nSubcommands from others, on PATH:\n${formatTable(foreign)}` : ""));
};

function usageOf({ name, options, args }: Definition): string {
  return [
    "py",
    name,
    childrenOf(name).length > 0 && "SUBCOMMAND",
    options.length > 0 && "[options]",
    args.replace(/[<>]/g, ""),
  ]
    .filter(Boolean)
    .join(" ");
}

export function helpOf(definition: Definition): string {
  const { name, summary, options, examples } = definition;
  const section = (title: string, rows: string[][]) => (rows.length === 0 ? "" : `\n${title}:\n${formatTable(rows)}`);
  return [
    `${summary}\n\nUsage: ${usageOf(definition)}\n`,
    section(
      "Subcommands",
      childrenOf(name).map((child) => [`  ${child.name.slice(name.length + 1)}`, child.summary]),
    ),
    section(
      "Options",
      options.map((option) => [`  ${option.flags.replace(/[<>]/g, "")}`, option.summary]),
    ),
    section(
      examples.length === 1 ? "Example" : "Examples",
      examples.map((example) => [`  ${example}`]),
    ),
  ].join("");
}

/** py(1), in roff. The build writes it to `dist/py.1`. */
export function manPage(): string {
  const text = (line: string) =>
    `\\&${line
      .replaceAll("\\", "\\e")
      .replaceAll("-", "\\-")
      .replaceAll("'", "\\(aq")
      .replace(/<([A-Z-\\]+)>/g, "$1")}`;
  const terms = (options: { flags: string; summary: string }[]) =>
    options.flatMap(({ flags, summary }) => [".TP", `\\fB${text(flags)}\\fR`, text(summary)]);
  return [
    `.TH PY 1 "" "pylaunch ${VERSION}" "User Commands"`,
    ".SH NAME",
    "py \\- run Python code with the right interpreter, installing what is missing",
    ".SH SYNOPSIS",
    text("py [launcher options] [anything python takes]"),
    ".br",
    text("py SUBCOMMAND [arguments]"),
    ".SH LAUNCHER OPTIONS",
    ...terms(LAUNCHER_OPTIONS),
    ".SH SUBCOMMANDS",
    ...DEFINITIONS.flatMap((definition) => [
      `.SS ${text(usageOf(definition))}`,
      text(`${definition.summary}.`),
      ...terms(definition.options),
      ".PP",
      ".EX",
      ...definition.examples.map(text),
      ".EE",
    ]),
    ".SH EXIT STATUS",
    "That of the program that was started; else 64 for wrong usage or no matching Python, and 1 for any other failure.",
    "",
  ].join("\n");
}
