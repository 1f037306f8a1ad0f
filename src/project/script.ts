import { within } from "../base/within";
import type { InlineMetadata } from "../locate/inline-metadata";
import { rangeRequest } from "../locate/request";
import { isRelativeUrl, parseRequirementIn } from "../requirements/parse";
import { parseRequirement } from "../standards/requirement";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import type { Declaration } from "./declaration";
import { readRules, readToolTable } from "./tool-table";

/** What a script's metadata block says (PEP 723). `file` names the script in messages. */
export function readScript(context: Context, metadata: InlineMetadata, file: string, folder: string): Declaration {
  const { host, inputs, ui } = context;
  const document = Table.parse(metadata.toml, file, metadata.line + 1);
  for (const key of document.keys().filter((each) => !["dependencies", "requires-python", "tool"].includes(each))) {
    ui.warn(`${file}: "${key}" means nothing in a metadata block, which has dependencies, requires-python and tool`);
  }
  // A plan serves every script with this block, unless the block has a path that starts from the script's folder.
  const ownFolder = () => {
    inputs.witness("folder");
    return folder;
  };
  const dependencies = document.strings("dependencies").map((text) => {
    const line =
      metadata.line +
      1 +
      Math.max(
        0,
        metadata.toml.split("\n").findIndex((each) => each.includes(text)),
      );
    return within(`${file}:${line}`, () => {
      const { url } = parseRequirement(text);
      return parseRequirementIn(host, text, url && isRelativeUrl(url) ? ownFolder() : folder);
    });
  });
  return {
    file,
    folder,
    requiresPython: rangeRequest(document.string("requires-python") ?? "", file).text,
    settings: readToolTable(context, document, ownFolder),
    toolTable: document.table("tool").table("pylaunch").values,
    dependencies,
    ...readRules(document, (text) => parseRequirementIn(host, text, text.includes("@") ? ownFolder() : folder)),
    groups: new Map(),
    package: undefined,
    manager: undefined,
    files: [file],
    unhonoured: [],
    tasks: new Map(),
    workspace: undefined,
  };
}
