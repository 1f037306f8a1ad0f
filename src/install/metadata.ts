// A package's metadata, by the cheapest way that there is.
import { join } from "node:path";
import { digest } from "../base/digest";
import { PyError } from "../base/error";
import { within } from "../base/within";
import type { IndexFile } from "../index/simple-api";
import { isFile, stamp } from "../locate/host";
import { cachePath } from "../locate/places";
import { type CoreMetadata, headerPart, parseCoreMetadata } from "../standards/core-metadata";
import { parseLocation } from "../standards/direct-url";
import type { Name } from "../standards/name";
import { statedMetadata } from "../standards/pyproject";
import { Table } from "../standards/toml";
import { readJson, writeAtomically } from "../system/files";
import { memo } from "../system/memo";
import { fetchOrigin, isWheel, peekStore } from "./fetch";
import { fingerprintOf, localPath, type Origin } from "./origin";
import type { Session } from "./session";
import { parseNamed } from "./wanted";

/** Keeps a METADATA text under a key that changes with its source. */
async function remembered(session: Session, key: string, read: () => Promise<string>): Promise<string> {
  const file = join(cachePath(session.context.host, "index"), `${digest(key)}.metadata`);
  const kept = readJson<string>(file);
  if (typeof kept === "string") return kept;
  const text = headerPart(await read());
  writeAtomically(file, JSON.stringify(text));
  return text;
}

/** The METADATA text of an index's file. */
export function metadataOfFile(session: Session, name: Name, file: IndexFile): Promise<string> {
  const { context, settings } = session;
  const path = localPath(file);
  const read = async () => {
    const stored = peekStore(session, file);
    if (stored) return stored.metadata;
    let text: string | undefined;
    if (!isWheel(file)) {
      text = await (await import("./from-source")).promisedMetadata(session, file);
    } else {
      const { metadataOfLocalWheel, metadataOfRemoteWheel } = await import("../store/remote-metadata");
      text = path
        ? within(file.filename, () => metadataOfLocalWheel(path, name))
        : await metadataOfRemoteWheel(session.client, file, name);
    }
    return text ?? (await fetchOrigin(session, file, name)).wheel.metadata;
  };
  // A built wheel's metadata can depend on the Python that built it.
  const key = [
    file.url,
    file.hashes,
    path && stamp(context.host.stat(path)),
    isWheel(file) ? "" : session.interpreter.bytecode,
  ];
  const isDoubtful = settings.refresh && file.hashes.length === 0;
  return memo(session.metadata, file.url, () => (isDoubtful ? read() : remembered(session, key.join("\n"), read)));
}

/** The metadata of what the user named by path or URL. A folder is not built if its pyproject.toml says enough. */
export async function metadataOfDirect(
  session: Session,
  origin: Origin,
  name: Name | undefined,
  needsVersion = true,
): Promise<CoreMetadata> {
  const { host, inputs } = session.context;
  const path = localPath(origin);
  const build = async () => (await fetchOrigin(session, origin, name)).wheel.metadata;
  if (path !== undefined && host.stat(path).kind === "absent") throw new PyError(`there is no file or folder ${path}`);
  let text: string;
  if (path !== undefined && host.stat(path).kind === "folder") {
    const folder = join(path, parseLocation(origin.url).subdirectory ?? "");
    const file = join(folder, "pyproject.toml");
    const parse = (requirement: string) => parseNamed(host, requirement, folder);
    const stated = isFile(host, file) && statedMetadata(Table.parse(inputs.read(file), file), parse, needsVersion);
    if (stated) return stated;
    const key = [origin.url, fingerprintOf(session.context, origin), session.interpreter.bytecode].join("\n");
    text = await (session.settings.refresh ? build() : remembered(session, key, build));
  } else {
    text = await build();
  }
  return within(origin.url, () => parseCoreMetadata(text));
}
