// Logins, proxies and poor connections, on servers that the tests set up on loopback.
import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import http from "node:http";
import { describe, expect, onTestFinished, test } from "vitest";
import { makeCertificate } from "../support/index-server.js";
import { need, python, which } from "../support/machine.js";
import { sdist, wheel } from "../support/packages.js";
import { sandbox, until, walk } from "../support/sandbox.js";

const lib = wheel("lib", "1");
const project = { "pyproject.toml": '[project]\nname="p"\nversion="1"\nrequires-python=">=3.8"\ndependencies=["lib"]' };
const needingLib = (options) => sandbox({ packages: [lib], files: { "requirements.txt": "lib" }, ...options });
const withLogin = (url, login) => url.replace("//", `//${login}@`);

function forget(box, ...paths) {
  for (const path of [".venv", ...paths]) rmSync(box.path(path), { recursive: true, force: true });
}

describe("logins", () => {
  test.for(["PIP_INDEX_URL", "PIP_EXTRA_INDEX_URL"])("the one in %s serves a fresh clone's lock", async (variable) => {
    const box = await needingLib({ packages: [], files: project });
    const guarded = await box.serve([lib], { password: "me:secret" });
    box.env[variable] = withLogin(guarded.url, "me:secret");
    await box.ok("lock");
    expect(box.read("pylock.toml")).not.toContain("secret");
    forget(box, box.cache);
    await box.ok("ready");
    expect(box.installed()).toEqual(["lib-1"]);
  });

  test("of two at one server, each serves its own index", async () => {
    const box = await needingLib({ packages: [] });
    const env = {
      PIP_INDEX_URL: withLogin(`${box.index.origin}/team`, "a:1"),
      PIP_EXTRA_INDEX_URL: withLogin(`${box.index.origin}/team2/`, "b:2"),
    };
    await box.fails("ready", 1, { env });
    const sent = box.index.requests.map(({ url, headers }) => `${url} ${atob(headers.authorization.slice(6))}`);
    expect([...new Set(sent)].sort()).toEqual(["/team/lib/ a:1", "/team2/lib/ b:2"]);
  });

  test("the one in a page's link is used each time, and is not cached", async () => {
    const box = await needingLib();
    const storage = await box.serve([lib], { password: "me:secret" });
    const link = `<a href="${withLogin(storage.origin, "me:secret")}/files/${lib.filename}">lib</a>`;
    box.index.options.intercept = (_, response) =>
      response.writeHead(200, { "cache-control": "max-age=600" }).end(link);
    for (let round = 0; round < 2; round++) {
      forget(box, `${box.cache}/py-v1/wheels`);
      await box.ok("ready");
    }
    expect(walk(`${box.cache}/py-v1/index`).filter((path) => box.read(path).includes("secret"))).toEqual([]);
  });

  test("a password with a slash that is not escaped is not shown", async () => {
    const box = await needingLib();
    const said = await box.fails("ready", 64, { env: { PIP_INDEX_URL: withLogin(box.index.url, "me:sec/ret") } });
    expect(said).toContain("//****@127.0.0.1");
  });

  test("a login page is not taken for an index that lacks the package", async () => {
    const box = await needingLib();
    const intercept = (_, response) => response.writeHead(200).end('<form><input name="p" type="password"></form>');
    expect(await box.fails(`ready --index ${(await box.serve([], { intercept })).url}`, 1)).toContain("login page");
    expect(box.index.requests).toEqual([]);
  });
});

describe("the keyring", () => {
  const keyring = (body) => ({ keyring: `#!/bin/sh\necho "$@" >> "$HOME/asked"\n${body}\n` });
  const current = keyring(`echo '{"username": "me", "password": "secret"}'`);

  test("is asked once, after a 401, for the index's URL", async () => {
    const box = await needingLib({ index: { password: "me:secret" } });
    box.write(current, box.bin);
    await box.ok("ready");
    expect(box.read(`${box.home}/asked`)).toBe(`--mode=creds --output=json get ${box.index.url}\n`);
  });

  test("an older one gives the password of the URL's user, filed under the host", async () => {
    const box = await needingLib({ index: { password: "me:secret" } });
    const { host } = new URL(box.index.url);
    box.write(keyring(`[ "$*" = "get ${host} me" ] && echo secret`), box.bin);
    const env = {
      PIP_INDEX_URL: withLogin(box.index.url, "me"),
      PIP_KEYRING_PROVIDER: "subprocess",
      PIP_NO_INPUT: "1",
    };
    await box.ok("ready", { env });
  });

  test("is asked after a 403 too, but only for a user without a password", async () => {
    const intercept = (request, response) =>
      request.headers.authorization !== `Basic ${btoa("me:secret")}` && response.writeHead(403).end();
    const box = await needingLib({ index: { intercept } });
    box.write(current, box.bin);
    expect([await box.fails("ready", 1), box.exists(`${box.home}/asked`)]).toEqual([
      expect.stringContaining("403"),
      false,
    ]);
    await box.ok("ready", { env: { PIP_INDEX_URL: withLogin(box.index.url, "me") } });
  });

  test("is imported if pip's settings say so, but not from the project", async () => {
    const box = await needingLib({ index: { password: "me:secret" } });
    box.link(`${box.bin}/python3`, python.path);
    box.write({ "site/keyring.py": "def get_password(service, user): return 'secret'", "keyring.py": "1 / 0" });
    const env = { PIP_INDEX_URL: withLogin(box.index.url, "me"), PYTHONPATH: box.path("site") };
    await box.ok("ready", { env: { ...env, PIP_KEYRING_PROVIDER: "import" } });
  });

  test("is left alone where pip would leave it, and missed aloud", async () => {
    const box = await needingLib({ index: { password: "me:secret" } });
    expect(await box.fails("ready", 1, { env: { PIP_KEYRING_PROVIDER: "subprocess" } })).toContain("no `keyring`");
    box.write(current, box.bin);
    for (const env of [{ PIP_KEYRING_PROVIDER: "disabled" }, { PIP_NO_INPUT: "1" }])
      expect(await box.fails("ready", 1, { env })).toContain("401");
    expect(box.exists(`${box.home}/asked`)).toBe(false);
  });
});

describe("a proxy", () => {
  async function refusingProxy(status) {
    const answer = (_, client) => client.on("error", () => {}).end(status ? `HTTP/1.1 ${status} No\r\n\r\n` : "");
    const proxy = http.createServer((_, response) => response.writeHead(status).end()).on("connect", answer);
    await new Promise((resolve) => proxy.listen(0, "127.0.0.1", resolve));
    onTestFinished(() => void proxy.close());
    return `http://me:secret@127.0.0.1:${proxy.address().port}`;
  }

  test.for([404, 403, 407, 502, 0])(
    "that answers CONNECT with %i is named, and no other index is asked",
    async (status) => {
      const box = await needingLib();
      const first = (await box.serve([])).url.replace("http:", "https:");
      const env = { HTTPS_PROXY: await refusingProxy(status), PIP_RETRIES: "1" };
      const said = await box.fails(`ready --index ${first}`, 1, { env });
      expect(said).toMatch(status ? new RegExp(`the proxy .* ${status}`) : /the proxy .* cannot be reached/);
      expect([said.includes("secret"), box.index.requests]).toEqual([false, []]);
    },
  );

  test("that wants a login for plain HTTP is named, and pip's no-proxy-env avoids it", async () => {
    const box = await needingLib();
    const env = { HTTP_PROXY: await refusingProxy(407) };
    expect(await box.fails("ready", 1, { env })).toContain("the proxy's URL");
    await box.ok("ready", { env: { ...env, PIP_NO_PROXY_ENV: "1" } });
  });
});

describe("a poor connection", () => {
  test("time-outs are retried as often as configured", async () => {
    let stalls = 3;
    const box = await needingLib({ index: { intercept: () => stalls-- > 0 } });
    await box.ok("ready", { env: { PIP_TIMEOUT: "0.5", PIP_RETRIES: "10" } });
  });

  const large = wheel("lib", "1", { files: { "lib/data.bin": randomBytes(4_000_000) } });

  /** Serves the wheel from where `startOf` says, and cuts the first `cuts` answers off after 400 kB. */
  function cutting({ startOf = (asked) => asked, cuts = Number.POSITIVE_INFINITY, bytesOf = () => large.bytes }) {
    let answers = 0;
    return (request, response) => {
      if (!request.url.endsWith(".whl")) return false;
      const bytes = bytesOf(answers);
      const start = startOf(Number(/\d+/.exec(request.headers.range ?? "0")));
      const range = start > 0 && { "content-range": `bytes ${start}-${bytes.length - 1}/${bytes.length}` };
      response.writeHead(range ? 206 : 200, { etag: '"1"', "content-length": bytes.length - start, ...range });
      const end = answers++ < cuts ? start + 400_000 : undefined;
      response.write(bytes.subarray(start, end), () => request.socket.end());
      return true;
    };
  }

  test("a download that is cut every 400 kB is resumed", async () => {
    const box = await needingLib({ packages: [large], index: { intercept: cutting({}) } });
    await box.ok("ready");
    const resumed = box.index.requests.filter(({ headers }) => headers["if-range"] === '"1"');
    expect([resumed.length >= 10, box.index.downloads().length]).toEqual([true, 1]);
  });

  test.for([
    ["ignores ranges", { startOf: () => 0, cuts: 2 }],
    ["sends another range", { startOf: (asked) => asked >> 1, cuts: 1 }],
    ["first sent other bytes", { bytesOf: (at) => (at ? large.bytes : randomBytes(large.bytes.length)), cuts: 1 }],
  ])("a download starts again if the server %s", async ([, server]) => {
    const box = await needingLib({ packages: [large], index: { intercept: cutting(server) } });
    await box.ok("ready");
    expect(box.installed()).toEqual(["lib-1"]);
  });

  test.for([
    [{ startOf: () => 0 }, "1"],
    [{}, "0"],
  ])("a download that gets no further is given up", async ([server, PIP_RESUME_RETRIES]) => {
    const box = await needingLib({ packages: [large], index: { intercept: cutting(server) } });
    expect(await box.fails("ready", 1, { env: { PIP_RESUME_RETRIES } })).toContain("cut off");
  });

  // While a listener's queue is full, Linux drops the first packet of a handshake, and it is sent again a second later.
  const SLOW_TO_ACCEPT = `import socket, sys, threading, time, os
def relay(source, target):
    for data in iter(lambda: source.recv(65536), b""): target.sendall(data)
server = socket.create_server(("127.0.0.1", 0), backlog=0)
dead = socket.create_server(("127.0.0.2", server.getsockname()[1]), backlog=0)
fillers = [socket.create_connection(each.getsockname()) for each in (server, dead)]
print(server.getsockname()[1], flush=True)
while not os.path.exists("looked-up"): time.sleep(0.01)
time.sleep(0.6)
while True:
    pair = server.accept()[0], socket.create_connection(("127.0.0.1", int(sys.argv[1])))
    for ends in pair, pair[::-1]: threading.Thread(target=relay, args=ends).start()`;
  const TWO_ADDRESSES = `require("dns").lookup = (_name, _options, done) => {
  require("fs").writeFileSync("looked-up", "");
  done(null, ["127.0.0.1", "127.0.0.2"].map((address) => ({ address, family: 4 })));
}`;

  test.runIf(process.platform === "linux")("a slow handshake is awaited while another address is tried", async () => {
    const box = await needingLib();
    box.write({ "lookup.cjs": TWO_ADDRESSES });
    const relay = box.start(python.path, ["-c", SLOW_TO_ACCEPT, new URL(box.index.url).port]);
    onTestFinished(() => void relay.child.kill());
    await until(() => relay.stdout);
    const PIP_INDEX_URL = `http://localhost:${relay.stdout.trim()}/simple/`;
    await box.ok("ready", { env: { PIP_INDEX_URL, PIP_RETRIES: "0", NODE_OPTIONS: `-r ${box.path("lookup.cjs")}` } });
  });
});

test("connections that are opened ahead of a lock's downloads check the certificate, and are used", async (context) => {
  need(context, which("openssl"), "openssl");
  const box = await needingLib({ files: project });
  const tls = makeCertificate(box.home);
  const secure = await box.serve([lib], { tls });
  box.env.PIP_INDEX_URL = secure.url;
  await box.ok("lock", { env: { SSL_CERT_FILE: tls.file } });
  forget(box, box.cache);
  secure.requests.length = 0;
  expect([await box.fails("ready", 1), secure.requests]).toEqual([expect.stringContaining("secure connection"), []]);
  forget(box, box.cache);
  const before = secure.connections;
  await box.ok("ready", { env: { SSL_CERT_FILE: tls.file } });
  expect([box.installed(), secure.connections - before]).toEqual([["lib-1"], 1]);
});

describe("a server", () => {
  test("that refuses a bare + gets %2B, from a page's link and from a requirement", async () => {
    const local = wheel("lib", "1+cpu");
    const intercept = ({ url }, response) =>
      url === "/simple/lib/"
        ? response.writeHead(200).end(`<a href="/files/${local.filename}">lib</a>`)
        : url.includes("+") && response.writeHead(403).end();
    const box = await needingLib({ packages: [local], index: { intercept } });
    for (const requirement of ["lib", `lib @ ${box.index.origin}/files/${local.filename}`]) {
      forget(box, box.cache);
      box.write({ "requirements.txt": requirement });
      await box.ok("ready");
      expect(box.installed()).toEqual(["lib-1+cpu"]);
    }
  });

  test("that keeps answering 503 is stood in for by its own cache, and by no other index", async () => {
    const box = await needingLib({ packages: [wheel("lib", "9"), wheel("new", "9")] });
    const own = await box.serve([lib]);
    await box.ok(`ready --index ${own.url}`);
    own.options.intercept = (_, response) => response.writeHead(503).end();
    forget(box);
    const env = { PIP_RETRIES: "1" };
    expect((await box.py(`ready --index ${own.url}`, { env })).stderr).toMatch(/503; going on with what is cached/);
    expect(box.installed()).toEqual(["lib-1"]);
    box.write({ "requirements.txt": "new" });
    expect(await box.fails(`ready --index ${own.url}`, 1, { env })).toContain("503");
    expect(box.index.requests.filter(({ url }) => /lib|new/.test(url))).toEqual([]);
  });

  test.for([{ PIP_NO_CACHE_DIR: "1" }, { PIP_REFRESH_PACKAGE: "other,Lib" }])(
    "is asked again for a fresh page with %j",
    async (env) => {
      const box = await needingLib({ index: { maxAge: 600 } });
      await box.ok("ready");
      box.index.add(wheel("lib", "2"));
      forget(box);
      await box.ok("ready", { env });
      expect(box.installed()).toEqual(["lib-2"]);
    },
  );
});

test("a pip.conf that pip refuses stops everything", async () => {
  const box = await needingLib();
  box.write({ "pip.conf": `index-url = ${(await box.serve([])).url}\n` });
  const said = await box.fails("ready", 1, { env: { PIP_CONFIG_FILE: "pip.conf" } });
  expect([said, box.index.requests]).toEqual([expect.stringMatching(/pip\.conf:1: .*no section header/), []]);
});

describe("pip's settings", () => {
  test("uploaded-prior-to hides later releases", async () => {
    const uploaded = (days) => ({ uploaded: new Date(Date.now() - days * 86_400_000).toISOString() });
    const box = await needingLib({ packages: [wheel("lib", "1", uploaded(9)), wheel("lib", "2", uploaded(1))] });
    for (const PIP_UPLOADED_PRIOR_TO of ["P3D", uploaded(3).uploaded]) {
      forget(box);
      await box.ok("ready", { env: { PIP_UPLOADED_PRIOR_TO } });
      expect(box.installed()).toEqual(["lib-1"]);
    }
  });

  test("build-constraint holds in builds, and only there", async () => {
    const source = sdist("app", "1", { buildRequires: ["lib"], prelude: "import lib; assert lib.VERSION == '1'\n" });
    const files = { "requirements.txt": "app\nlib", "limits.txt": "lib<2" };
    const box = await needingLib({ packages: [lib, wheel("lib", "2"), source], files });
    await box.ok("ready --allow-source", { env: { PIP_BUILD_CONSTRAINT: "limits.txt" } });
    expect(box.installed()).toEqual(["app-1", "lib-2"]);
  });

  test("require-hashes refuses, and no-deps gets a warning", async () => {
    const said = await (await needingLib()).fails("ready", 1, { env: { PIP_REQUIRE_HASHES: "1", PIP_NO_DEPS: "1" } });
    expect(said).toMatch(/PIP_NO_DEPS is ignored[\s\S]*these have none: lib==1/);
  });
});
