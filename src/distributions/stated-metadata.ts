// What a fetched tree's files say of its metadata. None of its code is run.
import { join } from "node:path";
import { PyError } from "../base/error";
import { declaredMetadata, withDeclaredSources } from "../project/project";
import {
  type CoreMetadata,
  isStaticMetadata,
  METADATA_LIMIT,
  metadataText,
  parseCoreMetadata,
  parseHeaders,
  requirementFields,
} from "../standards/core-metadata";
import { withoutCredentials } from "../standards/direct-url";
import { statedMetadata, UNKNOWN_VERSION } from "../standards/pyproject";
import { parseLenientRequirement } from "../standards/requirement";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import { Inputs } from "../system/inputs";

/** Our own field: the position of a `Requires-Dist`, and the only index that it may come from. */
const INDEX_FIELD = "Pylaunch-Index";

/** A file that we cannot read may still suit its backend. The tree is temporary, so it is no witness. */
function ifReadable<T>(context: Context, read: (context: Context) => T): T | undefined {
  try {
    return read({ ...context, inputs: new Inputs(context.host) });
  } catch (error) {
    if (!(error instanceof PyError)) throw error;
    context.ui.detail(error.message);
    return undefined;
  }
}

/** The METADATA text that an archive's PKG-INFO or pyproject.toml promises. */
export function statedInArchive(context: Context, folder: string): string | undefined {
  const info = context.host.read(join(folder, "PKG-INFO"), METADATA_LIMIT);
  if (isStaticMetadata(info)) return info;
  const stated = ifReadable(context, ({ host }) => {
    const pyproject = Table.parse(host.read(join(folder, "pyproject.toml"), METADATA_LIMIT), "pyproject.toml");
    // Poetry fills in from its own table what `[project]` leaves out, whether or not that is marked as dynamic.
    const isPoetrys =
      !pyproject.table("project").has("dependencies") && pyproject.table("tool").table("poetry").has("dependencies");
    return isPoetrys ? undefined : statedMetadata(pyproject, parseLenientRequirement, false);
  });
  if (!stated) return undefined;
  // A dynamic version was settled when the sdist was made.
  const [version, python = ""] = ["version", "requires-python"].map((field) => parseHeaders(info).get(field)?.[0]);
  const known = stated.version === UNKNOWN_VERSION ? version : stated.version.text;
  return known ? formatMetadata({ ...stated, requiresPython: stated.requiresPython || python }, known) : undefined;
}

/** The METADATA text that a checkout's pyproject.toml gives, in any tool's table. */
export function statedInCheckout(context: Context, folder: string): string | undefined {
  const stated = ifReadable(context, (own) => declaredMetadata(own, folder, false));
  return stated && stated.version !== UNKNOWN_VERSION ? formatMetadata(stated) : undefined;
}

/** A backend's METADATA text, with each requirement at the place that the checkout's files tie it to. */
export function withCheckoutSources(context: Context, folder: string, text: string): string {
  return (
    ifReadable(context, (own) => formatMetadata(withDeclaredSources(own, folder, parseCoreMetadata(text), false))) ??
    text
  );
}

function formatMetadata(metadata: CoreMetadata, version = metadata.version.text): string {
  const indexes = metadata.requires.flatMap(({ index }, at) =>
    index ? `${INDEX_FIELD}: ${at} ${withoutCredentials(index)}` : [],
  );
  return metadataText(metadata.name, version, [...requirementFields(metadata), ...indexes]);
}

/** Reads a text that `formatMetadata` may have written. */
export function parseWithIndexes(text: string): CoreMetadata {
  const metadata = parseCoreMetadata(text);
  const fields = parseHeaders(text).get(INDEX_FIELD.toLowerCase()) ?? [];
  const indexes = new Map(fields.map((field) => [Number.parseInt(field, 10), field.slice(field.indexOf(" ") + 1)]));
  const requires = metadata.requires.map((each, at) => (indexes.has(at) ? { ...each, index: indexes.get(at) } : each));
  return { ...metadata, requires };
}
