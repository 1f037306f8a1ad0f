// The least that a Node program must do for some of the waits, with no decisions and no care for errors.
//   replay PROGRAM   starts `PROGRAM ready`, which links the files as fast as the system allows
//   read FOLDER      reads the cached index pages and metadata there, and hashes their names
//   unpack           downloads the wheels of pylock.toml on two threads, hashes and unpacks them, and links their files
const { createHash } = require("node:crypto");
const { linkSync, mkdirSync, readdirSync, readFileSync, writeFileSync } = require("node:fs");
const { dirname, join } = require("node:path");

function unpack(zip) {
  const { inflateRawSync } = require("node:zlib");
  const folders = new Set();
  createHash("sha256").update(zip).digest();
  const end = zip.lastIndexOf("PK\x05\x06");
  for (let at = zip.readUInt32LE(end + 16); at < end; ) {
    const [nameSize, extraSize, commentSize] = [28, 30, 32].map((offset) => zip.readUInt16LE(at + offset));
    const name = zip.toString("utf8", at + 46, at + 46 + nameSize);
    const header = zip.readUInt32LE(at + 42);
    const start = header + 30 + zip.readUInt16LE(header + 26) + zip.readUInt16LE(header + 28);
    const packed = zip.subarray(start, start + zip.readUInt32LE(at + 20));
    const [isDeflated, chunkSize] = [zip.readUInt16LE(at + 10) !== 0, zip.readUInt32LE(at + 24) + 64];
    at += 46 + nameSize + extraSize + commentSize;
    if (name.endsWith("/")) continue;
    for (const top of folders.has(dirname(name)) ? [] : ["store", "venv"])
      mkdirSync(join(top, dirname(name)), { recursive: true });
    folders.add(dirname(name));
    writeFileSync(`store/${name}`, isDeflated ? inflateRawSync(packed, { chunkSize }) : packed);
    linkSync(`store/${name}`, `venv/${name}`);
  }
}

function download(url) {
  require("node:http").get(url, async (response) => unpack(Buffer.concat(await response.toArray())));
}

const [what, argument] = process.argv.slice(2);
if (what === "replay") {
  require("node:child_process").execFileSync(argument, ["ready"], { stdio: "ignore" });
} else if (what === "read") {
  for (const name of readdirSync(argument).filter((each) => /\.(page|metadata)$/.test(each))) {
    createHash("sha256").update(name).digest();
    readFileSync(join(argument, name), "utf8").split("\n");
  }
} else {
  const { isMainThread, Worker } = require("node:worker_threads");
  if (isMainThread) new Worker(__filename, { argv: ["unpack"] });
  // pandas has about half of the work.
  for (const url of readFileSync("pylock.toml", "utf8").match(/http:[^"]+\.whl/g))
    if (url.includes("/pandas-") === isMainThread) download(url);
}
