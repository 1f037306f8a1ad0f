import { within } from "../base/within";
import type { InlineMetadata } from "../locate/inline-metadata";
import { rangeRequest } from "../locate/request";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import { type Declaration, emptyDeclaration } from "./declaration";
import { meantKey } from "./formats/standard";
import { NO_WORKSPACE, uvScope, withUvProject, withUvSettings } from "./formats/uv";
import { completed } from "./project";
import { Reading } from "./reading";
import { withToolTable } from "./tool-table";

const KEYS = ["dependencies", "requires-python", "tool"];

/** What a script's metadata block says (PEP 723). `file` names the script in messages. */
export function readScript(context: Context, metadata: InlineMetadata, file: string, folder: string): Declaration {
  const document = Table.parse(metadata.toml, file, metadata.line + 1);
  // A plan serves every script with this block, unless the block has a path that starts from the script's folder.
  const reading = new Reading(context, () => {
    context.inputs.witness("folder");
    return folder;
  });
  reading.files.push(file);
  for (const key of document.keys().filter((each) => !KEYS.includes(each))) {
    const meant = meantKey(key, KEYS);
    reading.cannotHonour(
      `${file}: "${key}" means nothing in a metadata block, which has dependencies, requires-python and tool${meant && `; did you mean "${meant}"?`}`,
    );
  }
  const lines = metadata.toml.split("\n");
  const lineOf = (text: string) =>
    metadata.line +
    1 +
    Math.max(
      0,
      lines.findIndex((each) => each.includes(text)),
    );
  const standard: Declaration = {
    ...emptyDeclaration(file, folder),
    requiresPython: rangeRequest(document.string("requires-python") ?? "", file).text,
    dependencies: document
      .strings("dependencies")
      .map((text) => within(`${file}:${lineOf(text)}`, () => reading.requirement(text))),
  };
  const table = document.table("tool").table("uv");
  const scope = uvScope(reading, table, NO_WORKSPACE);
  const declared = withUvSettings(reading, table, withUvProject(reading, table, standard, scope), {
    scope,
    configuration: { table, reading },
    isLocked: false,
  });
  return completed(reading, withToolTable(reading, document, declared));
}
