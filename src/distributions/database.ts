import { join } from "node:path";
import { PyError } from "../base/error";
import { within } from "../base/within";
import type { OnBytes } from "../index/download";
import type { IndexFile } from "../index/simple-api";
import { stamp } from "../locate/host";
import { UNNAMED } from "../requirements/parse";
import { type CoreMetadata, parseCoreMetadata } from "../standards/core-metadata";
import { parseLocation } from "../standards/direct-url";
import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import { describedWheel, type StoredWheel } from "../store/wheels";
import { memo } from "../system/memo";
import type { FetchContext, Fetched } from "./fetch-context";
import { cachedMetadata, peekMetadata, statedInFolder } from "./metadata";
import { fingerprintOf, isWheel, localPath, type Origin, originOf } from "./origin";
import { downloadWheel } from "./wheel-download";
import { storedHash } from "./wheel-pointers";

/** Gives the metadata and the wheel of a file, URL, folder or repository, each by the cheapest way and only once. */
export class DistributionDatabase {
  private readonly wheels = new Map<string, Promise<Fetched>>();
  private readonly texts = new Map<string, Promise<string>>();

  constructor(readonly fetching: FetchContext) {}

  /** The origin's wheel in the store, downloaded or built if need be. */
  wheel(origin: Origin, name: Name | undefined, onBytes?: OnBytes): Promise<Fetched> {
    return memo(this.wheels, [origin.url, !!origin.editable, origin.allowed].join(" "), async () =>
      isWheel(origin)
        ? downloadWheel(this.fetching, origin, onBytes)
        : (await import("./source-build")).buildOrigin(this.fetching, origin, name),
    );
  }

  /** The origin's wheel if it is in the store already, without a look at its files. */
  storedWheel(origin: Origin): StoredWheel | undefined {
    const sha256 = storedHash(this.fetching, origin);
    return sha256 ? describedWheel(this.fetching.context, sha256) : undefined;
  }

  /** Whether the metadata of an index's file comes without downloading or building the whole of it. */
  hasCheapMetadata(file: IndexFile): boolean {
    return isWheel(file) && (file.metadata !== undefined || !this.fetching.client.lacksRanges(file.url));
  }

  /** The METADATA text of an index's file. */
  metadataOfFile(name: Name, file: IndexFile): Promise<string> {
    const { context, settings, interpreter } = this.fetching;
    const read = async () =>
      this.storedWheel(file)?.metadata ??
      (await peekMetadata(this.fetching, name, file)) ??
      (await this.wheel(file, name)).wheel.metadata;
    return memo(this.texts, file.url, () => {
      if (settings.refresh && file.hashes.length === 0) return read();
      const path = localPath(file);
      // A built wheel's metadata can depend on the Python that built it.
      const key = [
        file.url,
        file.hashes,
        path && stamp(context.host.stat(path)),
        isWheel(file) ? "" : interpreter.bytecode,
      ];
      return cachedMetadata(context.host, key.join("\n"), read);
    });
  }

  /** The metadata of what the user named by path or URL. A folder is not built if its pyproject.toml says enough. */
  async metadataOfDirect(origin: Origin, name: Name | undefined, needsVersion = true): Promise<CoreMetadata> {
    const { context, settings, interpreter } = this.fetching;
    const path = localPath(origin);
    const kind = path === undefined ? "remote" : context.host.stat(path).kind;
    if (kind === "absent") throw new PyError(`there is no file or folder ${path}`);
    const folder = kind === "folder" && join(path as string, parseLocation(origin.url).subdirectory ?? "");
    const stated = folder && statedInFolder(context, folder, needsVersion);
    if (stated) return stated;
    const build = async () => (await this.wheel(origin, name)).wheel.metadata;
    const key = () => [origin.url, fingerprintOf(context, origin), interpreter.bytecode].join("\n");
    const text = await (folder && !settings.refresh ? cachedMetadata(context.host, key(), build) : build());
    return within(origin.url, () => parseCoreMetadata(text));
  }

  /** The requirement with its package's name, which a bare path or URL does not tell. */
  async named(requirement: Requirement): Promise<Requirement> {
    if (requirement.name !== UNNAMED) return requirement;
    return { ...requirement, name: (await this.metadataOfDirect(originOf(requirement), undefined, false)).name };
  }
}
