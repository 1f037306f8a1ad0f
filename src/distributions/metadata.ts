// The ways to a package's metadata that need no wheel in the store, and the cache of what they gave.
import { join } from "node:path";
import { digest } from "../base/digest";
import { within } from "../base/within";
import type { IndexFile } from "../index/simple-api";
import type { Host } from "../locate/host";
import { cachePath } from "../locate/places";
import { type CoreMetadata, headerPart } from "../standards/core-metadata";
import type { Name } from "../standards/name";
import { statedMetadata } from "../standards/pyproject";
import type { Requirement } from "../standards/requirement";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import { readJson, writeAtomically } from "../system/files";
import type { FetchContext } from "./fetch-context";
import { localPath } from "./origin";

/** Keeps a METADATA text under a key that changes with its source. */
export async function cachedMetadata(
  host: Host,
  key: string,
  isStale: boolean,
  read: () => Promise<string>,
): Promise<string> {
  const file = join(cachePath(host, "index"), `${digest(key)}.metadata`);
  const kept = isStale ? undefined : readJson<string>(file);
  if (typeof kept === "string") return kept;
  const text = headerPart(await read());
  writeAtomically(file, JSON.stringify(text));
  return text;
}

/** The METADATA text of an index's wheel; nothing if it takes the whole file. */
export async function peekMetadata(fetching: FetchContext, name: Name, file: IndexFile): Promise<string | undefined> {
  const { metadataOfLocalWheel, metadataOfRemoteWheel } = await import("../store/remote-metadata");
  const path = localPath(file);
  return path
    ? within(file.filename, () => metadataOfLocalWheel(path, name))
    : metadataOfRemoteWheel(fetching.client, file, name);
}

/** What a tree's pyproject.toml states, if that is enough. `parse` reads one requirement. */
export function statedInFolder(
  { inputs }: Context,
  folder: string,
  needsVersion: boolean,
  parse: (text: string) => Requirement,
): CoreMetadata | undefined {
  const file = join(folder, "pyproject.toml");
  if (inputs.witness("stamp", file) === "absent") return undefined;
  const pyproject = Table.parse(inputs.read(file), file);
  // Poetry fills in from its own table what `[project]` leaves out, whether or not that is marked as dynamic.
  const isPoetrys =
    !pyproject.table("project").has("dependencies") && pyproject.table("tool").table("poetry").has("dependencies");
  return isPoetrys ? undefined : statedMetadata(pyproject, parse, needsVersion);
}
