import { within } from "../base/within";
import { isRelativeUrl, parseNamed } from "../install/wanted";
import type { InlineMetadata } from "../locate/inline-metadata";
import { rangeRequest } from "../locate/request";
import { parseRequirement } from "../standards/requirement";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import type { Declarer } from "./declaration";
import { readToolTable } from "./tool-table";

/** What a script's metadata block says (PEP 723). `file` names the script in messages. */
export function readScript(context: Context, metadata: InlineMetadata, file: string, folder: string): Declarer {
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
  const base = document.strings("dependencies").map((text) => {
    const line =
      metadata.line +
      1 +
      Math.max(
        0,
        metadata.toml.split("\n").findIndex((each) => each.includes(text)),
      );
    return within(`${file}:${line}`, () => {
      const { url } = parseRequirement(text);
      return parseNamed(host, text, url && isRelativeUrl(url) ? ownFolder() : folder);
    });
  });
  return {
    file,
    document,
    requiresPython: rangeRequest(document.string("requires-python") ?? "", file).text,
    settings: readToolTable(context, document, ownFolder),
    declare: async () => ({ base, extras: new Map(), groups: new Map(), project: undefined }),
  };
}
