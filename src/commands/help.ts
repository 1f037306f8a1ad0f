import { VERSION } from "../base/release";
import { DEFINITIONS } from "../cli/definitions";
import { helpOf, LAUNCHER_OPTIONS, usageOf } from "../cli/help";
import { print } from "../system/reporter";
import type { Run } from "./command";
import { findDefinition } from "./parse";

/** The front answers most forms of `py help`; what reaches here is usually a slip, which gets its error. */
export const help: Run = async (_context, words) =>
  print(helpOf(findDefinition(words.length > 0 ? words : ["help"]).definition));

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
