// The ways to a package's metadata that need no wheel in the store, and the cache of what they gave.
import { join } from "node:path";
import { digest } from "../base/digest";
import { within } from "../base/within";
import type { IndexFile } from "../index/simple-api";
import { type Host, isFile } from "../locate/host";
import { cachePath } from "../locate/places";
import { parseRequirementIn } from "../requirements/parse";
import { type CoreMetadata, headerPart } from "../standards/core-metadata";
import type { Name } from "../standards/name";
import { statedMetadata } from "../standards/pyproject";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import { readJson, writeAtomically } from "../system/files";
import type { FetchContext } from "./fetch-context";
import { isWheel, localPath } from "./origin";

/** Keeps a METADATA text under a key that changes with its source. */
export async function cachedMetadata(host: Host, key: string, read: () => Promise<string>): Promise<string> {
  const file = join(cachePath(host, "index"), `${digest(key)}.metadata`);
  const kept = readJson<string>(file);
  if (typeof kept === "string") return kept;
  const text = headerPart(await read());
  writeAtomically(file, JSON.stringify(text));
  return text;
}

/** The METADATA text of an index's file; nothing if it takes the whole wheel, or a build. */
export async function peekMetadata(fetching: FetchContext, name: Name, file: IndexFile): Promise<string | undefined> {
  if (!isWheel(file)) return (await import("./source-build")).staticSdistMetadata(fetching, file);
  const { metadataOfLocalWheel, metadataOfRemoteWheel } = await import("../store/remote-metadata");
  const path = localPath(file);
  return path
    ? within(file.filename, () => metadataOfLocalWheel(path, name))
    : metadataOfRemoteWheel(fetching.client, file, name);
}

/** What a folder's pyproject.toml states, if that is enough. */
export function statedInFolder(
  { host, inputs }: Context,
  folder: string,
  needsVersion: boolean,
): CoreMetadata | undefined {
  const file = join(folder, "pyproject.toml");
  const parse = (requirement: string) => parseRequirementIn(host, requirement, folder);
  return isFile(host, file) ? statedMetadata(Table.parse(inputs.read(file), file), parse, needsVersion) : undefined;
}
