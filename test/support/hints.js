// A hint must work when it is followed, so a test that meets one follows it.
import { expect } from "vitest";

/** A command of ours, or flags with their values, where a hint says to run or pass them. */
const ADVICE =
  /(?:run:|launch it:|pass) ((?:py |--)(?:"[^"]*"|'[^']*'|[^\s"']| (?!in the place of|to |would ))+?)(?=[,;]? (?:or|in the place of|to|would) |[;,] |$)/gm;

const split = (text) => [...text.matchAll(/"([^"]*)"|'([^']*)'|\S+/g)].map(([all, a, b]) => a ?? b ?? all);

/** What the hints in an error say to run or to pass, each as words. */
export function adviceIn(said) {
  const hints = said.slice(Math.max(0, said.lastIndexOf("hint:")));
  return [...hints.matchAll(ADVICE)].map(([, advice]) => split(advice));
}

/** The command with the flags after its subcommand. They replace the same flags, and the one that the hint names. */
function withFlags(words, flags, said) {
  const replaced = [...flags, /in the place of (--[\w-]+)/.exec(said)?.[1]];
  const isReplaced = (word) => word?.startsWith("--") && replaced.includes(word);
  const [subcommand, ...rest] = words.filter((word, at) => !isReplaced(word) && !isReplaced(words[at - 1]));
  return [subcommand, ...flags, ...rest];
}

/**
 * Expects `py WORDS` to fail, does what the hint says, and expects that to succeed. `choice` picks among several hints.
 * A command that only prepares, such as `py install`, is followed by the first one again. Returns the error as `said`,
 * with the `stdout` and `stderr` of the last run.
 */
export async function followHint(box, text, { status = 1, choice = 0, ...options } = {}) {
  const words = split(text);
  const said = await box.fails(words, status, options);
  const advice = adviceIn(said)[choice];
  expect(advice, `nothing to run or pass in:\n${said}`).toBeDefined();
  const prepares = advice[0] === "py" && ["install", "lock", "venv", "add", "init"].includes(advice[1]);
  if (prepares) await box.ok(advice.slice(1), options);
  const next = prepares ? words : advice[0] === "py" ? advice.slice(1) : withFlags(words, advice, said);
  const result = await box.py(next, options);
  expect(result.status, `${said}\npy ${next.join(" ")}\n${result.stderr}`).toBe(0);
  return { said, stdout: result.stdout.trim(), stderr: result.stderr };
}
