import { resolve } from "node:path";
import { SUBCOMMANDS } from "../cli/definitions";
import { type Choice, SCRIPT_LIMIT } from "../locate/choose";
import type { Host } from "../locate/host";
import { findInlineMetadata } from "../locate/inline-metadata";

/** What to type instead of a word that other tools have as a subcommand, or of ours in the wrong place; else "". */
export function advice(word: string): string {
  if (word === "sync") return "`py ready` makes the venv match the project";
  if (word === "python") return "`py` alone starts Python; `py install` and `py list` manage Pythons";
  return SUBCOMMANDS.some((command) => command.name === word) ? `a subcommand goes first: py ${word} [options]` : "";
}

/** What was probably meant by a launch that is about to fail, given the word in the script's place; else "". */
export function launchAdvice(host: Host, script: string, choice: Choice): string {
  if (script === "") return "";
  const path = resolve(host.cwd, script);
  const { kind } = host.stat(path);
  if (kind === "absent" && /^[23](\.\d+){0,2}t?$/.test(script)) return `to start that version: py -${script}`;
  if (kind !== "file" || choice.environment !== "") return "";
  const { toml } = findInlineMetadata(host.read(path, SCRIPT_LIMIT));
  if (!/^\s*dependencies\s*=\s*\[(\s|#.*\n)*["']/m.test(toml)) return "";
  return `${script} lists dependencies, which a plain launch does not install; to have them: py run ${script}`;
}
