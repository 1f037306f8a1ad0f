// Completion reads names and small files. It never installs, and never runs an interpreter or a backend.
import { dirname, join } from "node:path";
import { childrenOf, type Definition, definitionOf, SUBCOMMANDS } from "../front/definitions";
import { LAUNCHER_OPTIONS } from "../front/help";
import { spellings, takesNextWord } from "../front/options";
import { PROJECT_FILES } from "../front/situation";
import { fullVersion } from "../interpreters/managed";
import { chooseEnvironment } from "../locate/choose";
import { minorLabel, requestLabel } from "../locate/found-python";
import type { Host } from "../locate/host";
import { offPath } from "../locate/off-path";
import { nearPythons, onePerVersion } from "../locate/search";
import { commandName, managed } from "../locate/sources";
import { nearestFile } from "../locate/trust";
import { venvScripts } from "../locate/venv";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import { attempt } from "../system/node-host";
import { print } from "../system/reporter";
import { installedTools } from "../tools/receipt";
import { foreignSubcommands } from "./help";

const FILES = ":files";

export async function complete(context: Context, words: string[]): Promise<void> {
  const host: Host = { ...context.host, probe: () => undefined };
  const current = words.at(-1)?.trim() ?? "";
  const found = candidates(host, words.slice(0, -1), current);
  // A name from a project's files goes onto the user's command line, so only plain ones are offered.
  const fitting = found.filter((each) => each === FILES || (each.startsWith(current) && /^[\w@:=.+-]+$/.test(each)));
  print([...new Set(fitting)].map((each) => `${each}\n`).join(""));
}

function candidates(host: Host, before: string[], current: string): string[] {
  const [first = "", second = ""] = before;
  const names = (of: string) => childrenOf(of).map(({ name }) => name.slice(of.length + 1));
  if (before.length === 0 && !current.startsWith("-")) return [...values(host, "subcommand"), FILES];
  if (before.length === 1 && names(first).length > 0) return names(first);
  const named = definitionOf(`${first} ${second}`) ?? definitionOf(first);
  const definition = named ?? (definitionOf("why") as Definition);
  const rest = before.slice(named?.name.split(" ").length ?? 0);
  const optionOf = (word = "") =>
    definition.options.find((option) => spellings(option.flags).includes(word) && takesNextWord(option));
  // From its target on, the words are a program's own.
  const hasTarget = rest.some((word, at) => word === "-m" || (!word.startsWith("-") && !optionOf(rest[at - 1])));
  if (hasTarget && definition.args.endsWith("[ARGS...]")) return [FILES];
  const awaited = optionOf(rest.at(-1));
  if (awaited) return valuesOf(host, awaited);
  const [, joined] = /^(--[\w-]+)=/.exec(current) ?? [];
  if (joined) return valuesOf(host, optionOf(joined)).map((value) => (value === FILES ? value : `${joined}=${value}`));
  if (!current.startsWith("-")) return valuesOf(host, definition);
  const own = named
    ? definition.options.flatMap(({ flags }) => spellings(flags))
    : LAUNCHER_OPTIONS.flatMap(({ flags }) => spellings(flags)).filter((flag) => !/^-(3|V)/.test(flag));
  const versions =
    !named || ["run", "exec", "why"].includes(first) ? values(host, "python").filter((label) => /^\d/.test(label)) : [];
  return [...own, "--help", ...versions.map((label) => `-${label}`)];
}

function valuesOf(host: Host, of: Pick<Definition, "completes" | "choices"> | undefined): string[] {
  return [...(of?.choices ?? []), ...values(host, of?.completes)];
}

function values(host: Host, kind: string | undefined): string[] {
  return attempt(() => {
    switch (kind) {
      case "file":
        return [FILES];
      case "subcommand":
        return [...SUBCOMMANDS.map(({ name }) => name), ...foreignSubcommands(host)];
      case "python":
        return onePerVersion(host, [...nearPythons(host, true, false, false), ...offPath(host, true)]).map(
          requestLabel,
        );
      case "managed":
        return managed(host).flatMap((python) => [minorLabel(python), fullVersion(python)]);
      case "tool":
        return installedTools(host).map(({ name }) => name);
      case "extra":
        return projectNames(host).extras;
      case "group":
        return projectNames(host).groups;
      case "target":
        return [...attempt(() => environmentCommands(host), []), FILES];
      default:
        return [];
    }
  }, []);
}

function projectNames(host: Host): { extras: string[]; groups: string[] } {
  const found = nearestFile(host, host.cwd, PROJECT_FILES);
  const [lock, project] = PROJECT_FILES.map((name) =>
    Table.parse(found && host.read(join(dirname(found), name), 1 << 24), name),
  ) as [Table, Table];
  return {
    extras: [...project.table("project").table("optional-dependencies").keys(), ...lock.strings("extras")],
    groups: [...project.table("dependency-groups").keys(), ...lock.strings("dependency-groups")],
  };
}

function environmentCommands(host: Host): string[] {
  const choice = chooseEnvironment(host, { venv: "", python: "", noVenv: false, script: "" });
  const folder = choice ? venvScripts(host, choice.environment) : "";
  const files = host
    .list(folder, "")
    .filter((name) => host.stat(join(folder, name)).executable && !/^(de)?activate/i.test(name));
  return files.map((name) => commandName(host, name));
}
