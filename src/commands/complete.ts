// The part of completion that reads a project's or a tool's files. The front does the rest.
import { dirname, join } from "node:path";
import { expectedAt, FILES, formatCandidates } from "../cli/complete";
import { fullVersion } from "../interpreters/managed";
import { chooseEnvironment } from "../locate/choose";
import { minorLabel } from "../locate/found-python";
import type { Host } from "../locate/host";
import { nearestProject } from "../locate/project-file";
import { commandName, managed } from "../locate/sources";
import { venvScripts } from "../locate/venv";
import { type Declaration, statedRequirements } from "../project/declaration";
import { readProjectIn } from "../project/project";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import { attempt } from "../system/node-host";
import { print } from "../system/reporter";
import { installedTools } from "../tools/receipt";

export async function complete(context: Context, words: string[]): Promise<void> {
  const expected = expectedAt(context.host, words);
  const found = attempt(() => values(context, expected.kind), []);
  print(formatCandidates(expected, found, words));
}

function values(context: Context, kind: string): string[] {
  const { host } = context;
  const project = () => attempt(() => nearbyProject(context), undefined);
  switch (kind) {
    case "managed":
      return managed(host).flatMap((python) => [minorLabel(python), fullVersion(python)]);
    case "tool":
      return installedTools(host).map(({ name }) => name);
    case "extra":
      return [...(project()?.package?.metadata?.extras ?? []), ...listedInLock(host, "extras")];
    case "group":
      return [...(project()?.groups.keys() ?? []), ...listedInLock(host, "dependency-groups")];
    case "dependency":
      return [project() ?? []].flat().flatMap((each) => statedRequirements(each).map(({ name }) => name));
    case "target":
      return [...(project()?.tasks.keys() ?? []), ...attempt(() => environmentCommands(host), []), FILES];
    default:
      return [];
  }
}

function nearbyProject(context: Context): Declaration | undefined {
  const found = nearestProject(context.host, context.host.cwd);
  return found ? readProjectIn(context, dirname(found)) : undefined;
}

function listedInLock(host: Host, key: string): string[] {
  const found = nearestProject(host, host.cwd);
  return Table.parse(found && host.read(join(dirname(found), "pylock.toml"), 1 << 24), "pylock.toml").strings(key);
}

function environmentCommands(host: Host): string[] {
  const choice = chooseEnvironment(host, { venv: "", python: "", noVenv: false, script: "" });
  const folder = choice ? venvScripts(host, choice.environment) : "";
  const files = host
    .list(folder, "")
    .filter((name) => host.stat(join(folder, name)).executable && !/^(de)?activate/i.test(name));
  return files.map((name) => commandName(host, name));
}
