// Setting up zlib costs more than inflating a typical source file, so small entries of a zip are inflated together.
import { MessageChannel } from "node:worker_threads";
import { gunzipSync } from "node:zlib";
import { once } from "../system/memo";
import { attempt } from "../system/node-host";
import { outputOf, packedBytes, readEntry, type ZipEntry, type ZipSource } from "./zip";

const GZIP_HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff]);
const GZIP_TRAILER = 8;

let space = Buffer.alloc(0);

/** Each entry as a member of one gzip file (RFC 1952), whose trailer has zlib check the CRC and the size. */
function asGzip(source: ZipSource, entries: ZipEntry[]): Buffer {
  const length = entries.reduce((sum, entry) => sum + GZIP_HEADER.length + entry.compressedSize + GZIP_TRAILER, 0);
  if (space.length < length) space = Buffer.allocUnsafe(2 * length);
  let at = 0;
  for (const entry of entries) {
    space.set(GZIP_HEADER, at);
    space.set(packedBytes(source, entry), at + GZIP_HEADER.length);
    at = space.writeUInt32LE(entry.crc, at + GZIP_HEADER.length + entry.compressedSize);
    at = space.writeUInt32LE(entry.size, at);
  }
  return space.subarray(0, length);
}

const nowhere = once(() => {
  const { port1 } = new MessageChannel();
  port1.close();
  return port1;
});

/** Left to the collector, these buffers add 25 MB to each thread, and fresh pages are slow to get. */
function free({ buffer, length }: Buffer): void {
  // A smaller result may lie in the pool that Node shares between buffers, which must stay.
  if (length < Buffer.poolSize) return;
  // Node 20 has no ArrayBuffer.transfer. Sending a buffer takes it from us, even if nobody receives it.
  attempt(() => nowhere().postMessage(null, [buffer as ArrayBuffer]), undefined);
}

/** Hands `use` each entry's content, in order. The bytes are gone once it returns. */
export function inflateTogether(
  source: ZipSource,
  entries: ZipEntry[],
  use: (content: Buffer, index: number) => void,
): void {
  const deflated = entries.filter((entry) => entry.deflated);
  const size = deflated.reduce((sum, entry) => sum + entry.size, 0);
  const all = attempt(() => gunzipSync(asGzip(source, deflated), outputOf(size)), undefined);
  let end = 0;
  for (const [index, entry] of entries.entries()) {
    if (entry.deflated) end += entry.size;
    // After a failure they are read one by one, which names the entry at fault.
    use(entry.deflated && all?.length === size ? all.subarray(end - entry.size, end) : readEntry(source, entry), index);
  }
  if (all) free(all);
}
