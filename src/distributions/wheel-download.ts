import { PyError } from "../base/error";
import { download, type OnBytes } from "../index/download";
import { parseLocation } from "../standards/direct-url";
import { parseWheelName } from "../standards/filename";
import { intactWheelToLink, storeWheel } from "../store/wheels";
import { temporaryPath } from "../system/cache";
import { removeFile } from "../system/files";
import type { FetchContext, Fetched } from "./fetch-context";
import { archiveUrlOf, filenameOf, type Origin } from "./origin";
import { pointerFile, storedHash, writePointer } from "./wheel-pointers";

/** Gets a ready-made wheel into the store, unless it is there and whole. */
export async function downloadWheel(fetching: FetchContext, origin: Origin, onBytes?: OnBytes): Promise<Fetched> {
  const { context, client } = fetching;
  const filename = filenameOf(origin);
  const named = parseWheelName(filename);
  if (!named) throw new PyError(`${filename} is not a valid name for a wheel`);
  const known = storedHash(fetching, origin);
  const stored = known && (await intactWheelToLink(context, known));
  if (stored && (origin.size ?? stored.size) === stored.size) {
    return { wheel: stored, directUrl: archiveUrlOf(origin, stored.sha256) };
  }
  const pool = await import("../store/pool");
  if (origin.size) pool.expectWork(pool.unpackingCost(origin.size));
  const target = await temporaryPath(context);
  const unpacker = new (await import("../store/unpacker")).Unpacker(target, await temporaryPath(context));
  let isExpected = !!origin.size;
  const follow: OnBytes = (received, total) => {
    if (!isExpected && total > 0) pool.expectWork(pool.unpackingCost(total));
    isExpected ||= total > 0;
    unpacker.follow(received);
    onBytes?.(received, total);
  };
  const expected = { ...origin, url: parseLocation(origin.url).url };
  const file = await download(client, expected, target, follow).catch(async (error) => {
    await unpacker.stop();
    throw error;
  });
  if (!isExpected) pool.expectWork(pool.unpackingCost(file.size));
  const wheel = await storeWheel(context, file, named.name, filename, unpacker);
  removeFile(target);
  if (known !== wheel.sha256) writePointer(pointerFile(fetching, origin), { wheel, directUrl: undefined });
  return { wheel, directUrl: archiveUrlOf(origin, wheel.sha256) };
}
