// Peak memory for a wheel of 1 GB.
import { execFileSync } from "node:child_process";
import { createReadStream, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { front, peer, python } from "../test/support/machine.js";
import { slow } from "./measure.js";

const BIG_WHEEL = `import os, zipfile
with zipfile.ZipFile("big-1-py3-none-any.whl", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as wheel:
    with wheel.open("big/data.bin", "w", force_zip64=True) as data:
        for _ in range(1024):
            data.write(os.urandom(1 << 20))
    wheel.writestr("big-1.dist-info/METADATA", "Name: big\\nVersion: 1\\nMetadata-Version: 2.1\\n")
    wheel.writestr("big-1.dist-info/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\n")
    wheel.writestr("big-1.dist-info/RECORD", "")
`;

export default async function bigWheel({ place, report, stopwatch }) {
  const big = place("big", { "requirements.txt": "" });
  execFileSync(python.path, ["-c", BIG_WHEEL], big);
  const server = createServer((_request, response) =>
    createReadStream(join(big.cwd, "big-1-py3-none-any.whl")).pipe(response),
  );
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  writeFileSync(
    join(big.cwd, "requirements.txt"),
    `big @ http://127.0.0.1:${server.address().port}/big-1-py3-none-any.whl`,
  );
  const before = () => {
    for (const path of ["home", ".venv", "by-uv"]) rmSync(join(big.cwd, path), { recursive: true, force: true });
  };
  const [ours, theirs] = await slow(
    stopwatch,
    5,
    [
      { command: [front, "ready"], before },
      { command: [peer("uv"), "pip", "install", "--target", "by-uv", "-r", "requirements.txt"], before },
    ],
    big,
  );
  report("A 1 GB wheel", ours, "uv", theirs);
  server.close().closeAllConnections();
}
