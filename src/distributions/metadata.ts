// The ways to a package's metadata that need no wheel in the store, and the cache of what they gave.
import { sep } from "node:path";
import { digest } from "../base/digest";
import { within } from "../base/within";
import type { IndexFile } from "../index/simple-api";
import { stamp } from "../locate/host";
import { cachePath } from "../locate/places";
import { headerPart } from "../standards/core-metadata";
import type { Name } from "../standards/name";
import { readJson, writeAtomically } from "../system/files";
import { memo, once } from "../system/memo";
import type { FetchContext } from "./fetch-context";
import { localPath } from "./origin";

/** Keeps METADATA texts, each under a key that changes with its source. */
export class MetadataCache {
  private readonly texts = new Map<string, Promise<string>>();
  private readonly folder = once(() => cachePath(this.fetching.context.host, "index"));

  constructor(private readonly fetching: FetchContext) {}

  /** `way` tells apart the answers that one file can give. */
  ofFile(file: IndexFile, way: string, read: () => Promise<string>): Promise<string> {
    const { context, settings } = this.fetching;
    const path = localPath(file);
    const key = [file.url, file.hashes, path && stamp(context.host.stat(path)), way].join("\n");
    return this.under(key, read, settings.refresh && file.hashes.length === 0);
  }

  under(key: string, read: () => Promise<string>, isStale = false): Promise<string> {
    return memo(this.texts, key, async () => {
      const file = `${this.folder()}${sep}${digest(key)}.metadata`;
      const kept = isStale ? undefined : readJson<string>(file);
      if (typeof kept === "string") return kept;
      const text = headerPart(await read());
      writeAtomically(file, JSON.stringify(text));
      return text;
    });
  }
}

/** The METADATA text of an index's wheel; nothing if it takes the whole file. */
export async function peekMetadata(fetching: FetchContext, name: Name, file: IndexFile): Promise<string | undefined> {
  const { metadataOfLocalWheel, metadataOfRemoteWheel } = await import("../store/remote-metadata");
  const path = localPath(file);
  return path
    ? within(file.filename, () => metadataOfLocalWheel(path, name))
    : metadataOfRemoteWheel(fetching.client, file, name);
}
