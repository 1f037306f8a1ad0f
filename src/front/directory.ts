// `--directory DIR`. The front starts itself again in that folder, so nothing else has to know of the option.
import { resolve } from "node:path";
import { usageError } from "../base/error";
import { definitionOf } from "../cli/definitions";
import { spellings, takesNextWord } from "../cli/options";
import type { Host } from "../locate/host";
import { type Launch, launchOfSelf } from "./launch";

const OPTION = "--directory";

function isOption(word: string): boolean {
  return word === OPTION || word.startsWith(`${OPTION}=`);
}

/** Where the option stands: first of all, or among a subcommand's own options. Else -1. */
function placeOfOption(args: string[]): number {
  const first = args.at(0) ?? "";
  if (isOption(first)) return 0;
  if (!args.some((word) => isOption(word))) return -1;
  const definition = definitionOf(`${first} ${args.at(1) ?? ""}`) ?? definitionOf(first);
  if (definition === undefined || !definition.options.some((option) => option.flags.startsWith(OPTION))) return -1;
  const valued = definition.options
    .filter((option) => takesNextWord(option))
    .flatMap((option) => spellings(option.flags));
  for (let at = definition.name.split(" ").length; at < args.length; at++) {
    const word = args.at(at) ?? "";
    const isTarget = word === "-" || !word.startsWith("-") || word.startsWith("-m") || word.startsWith("--script=");
    if (word === "--" || (isTarget && definition.args.endsWith("[ARGS...]"))) return -1;
    if (isOption(word)) return at;
    if (valued.includes(word)) at++;
  }
  return -1;
}

/** The same command without the option, in the folder that it names; nothing if it was not given. */
export function launchInDirectory(host: Host, args: string[]): Launch | undefined {
  const at = placeOfOption(args);
  if (at < 0) return undefined;
  const isJoined = args.at(at) !== OPTION;
  const named = isJoined ? (args.at(at) ?? "").slice(OPTION.length + 1) : (args.at(at + 1) ?? "");
  if (named === "") throw usageError(`${OPTION} needs a folder`);
  const folder = resolve(host.cwd, named);
  if (host.stat(folder).kind !== "folder") throw usageError(`${OPTION}: there is no folder ${named}`);
  const before = args.slice(0, at);
  const rest = args.slice(at + (isJoined ? 1 : 2));
  const launch = launchOfSelf(host, before, rest);
  launch.folder = folder;
  return launch;
}
