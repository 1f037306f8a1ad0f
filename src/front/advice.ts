import { resolve } from "node:path";
import { SUBCOMMANDS } from "../cli/definitions";
import { type Choice, SCRIPT_LIMIT } from "../locate/choose";
import type { Host } from "../locate/host";
import { findInlineMetadata } from "../locate/inline-metadata";

/** Subcommands of uv, Poetry, PDM, pipx and pyenv, and what does their job here. */
const OTHER_TOOLS_WORDS: { words: string[]; advice: string }[] = [
  { words: ["sync"], advice: "`py ready` makes the venv match the project" },
  { words: ["python"], advice: "`py` alone starts Python; `py install`, `py pin` and `py list` manage Pythons" },
  { words: ["outdated"], advice: "`py tree --outdated` shows what is newer" },
  { words: ["update"], advice: "`py upgrade` takes the newest versions" },
  {
    words: ["activate", "shell"],
    advice:
      "`py` and `py run` find the venv without activation; to activate it anyway: . .venv/bin/activate (on Windows, .venv\\Scripts\\activate)",
  },
  { words: ["self"], advice: "`py version` shows the version of py; to update it, install it again as you did before" },
  { words: ["new"], advice: "`py init NAME` starts a project" },
  {
    words: ["show", "freeze"],
    advice: "`py tree` shows the packages; `py pip freeze` and `py pip show NAME` work too",
  },
  { words: ["versions"], advice: "`py list` shows the Pythons on this machine" },
  {
    words: ["local", "global"],
    advice: "`py pin 3.13` pins a version here, and `py pin --global 3.13` everywhere else",
  },
  { words: ["which"], advice: "`py list --one` shows the Python that would start, and `py why` the reason" },
  { words: ["format"], advice: "`py x ruff format` formats the code" },
];

/** What to type instead of a word that other tools have as a subcommand, or of ours in the wrong place; else "". */
export function advice(word: string): string {
  const known = OTHER_TOOLS_WORDS.find((each) => each.words.includes(word));
  if (known !== undefined) return known.advice;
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
