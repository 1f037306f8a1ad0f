import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { readFileSync, rmSync, statSync } from "node:fs";
import http from "node:http";
import net from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { need, needPeers, peer, which } from "../support/machine.js";
import { wheel } from "../support/packages.js";
import { sandbox, savedForms, until, walk } from "../support/sandbox.js";

const big = { "padding.bin": randomBytes(300_000) };
const packages = [
  wheel("a", "1", { requires: ["b"] }),
  wheel("a", "2", { requires: ["absent"], files: big }),
  wheel("a", "3", { python: "<3" }),
  wheel("b", "1"),
  wheel("b", "2", { yanked: "" }),
];

async function asking(options) {
  const box = await sandbox({ packages, files: { "requirements.txt": "a" }, ...options });
  box.fresh = async (words = "", env = {}) => {
    rmSync(box.path(".venv"), { recursive: true, force: true });
    await box.ok(`ready ${words}`, { env });
    return box.installed();
  };
  return box;
}

async function listen(server) {
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  return server.address().port;
}

describe("the simple API", () => {
  test.for([
    [{}, false],
    [{ html: true }, false],
    [{ html: true, noMetadata: true, noHashes: true }, false],
    [{ noMetadata: true }, false],
    [{ intercept: ({ url }, response) => url.endsWith(".metadata") && response.writeHead(404).end() }, false],
    [{ noMetadata: true, noRanges: true }, true],
  ])("%j", async ([index, downloadsRejected]) => {
    const box = await asking({ index });
    expect(await box.fresh()).toEqual(["a-1", "b-1"]);
    expect(box.index.downloads().includes("a-2-py3-none-any.whl")).toBe(downloadsRejected);
    const before = box.index.downloads().length;
    await box.fresh();
    expect(box.index.downloads()).toHaveLength(before);
  });

  test("links resolve against the address that a redirect led to", async () => {
    const box = await asking();
    const intercept = ({ url }, response) =>
      response.writeHead(301, { location: box.index.origin + url.replace("/deep/old", "/simple") }).end();
    expect(await box.fresh("", { PIP_INDEX_URL: `${(await box.serve([], { intercept })).origin}/deep/old` })).toEqual([
      "a-1",
      "b-1",
    ]);
  });

  test("pages are cached as their headers say, and stand in when the index is gone", async () => {
    const box = await asking({ index: { maxAge: 600 } });
    await box.fresh();
    box.index.requests.length = 0;
    await box.fresh();
    expect(box.index.requests.map(({ url }) => url)).toEqual(["/simple/absent/"]);
    box.index.options.maxAge = 0;
    box.index.add(wheel("c", "1"), wheel("b", "3"));
    box.write({ "other.txt": "b<3\nc" });
    await box.fresh("--refresh -r other.txt");
    await box.index.stop();
    rmSync(box.path(".venv"), { recursive: true });
    box.write({ "other.txt": "b\nc" });
    expect((await box.py("ready -r other.txt")).stderr).toMatch(/cannot be reached[\s\S]*\+ b==1/);
    expect(await box.fresh("--offline")).toEqual(["a-1", "b-1"]);
    box.write({ "other.txt": "new" });
    expect(await box.fails("ready -r other.txt --offline", 1)).toContain("new is not in the cache");
    expect(await box.fails("ready -r other.txt", 1)).toContain("could not fetch");
  });
});

describe("which index", () => {
  test("--index is the only source of a name that it has; pip's extra ones are pooled", async () => {
    const box = await asking({ files: { "requirements.txt": "a<2" } });
    const [older, newer] = [await box.serve([wheel("b", "0.5")]), await box.serve([wheel("b", "9")])];
    expect(await box.fresh(`--index ${older.url} --index ${newer.url}`)).toEqual(["a-1", "b-0.5"]);
    expect(box.index.requests.map(({ url }) => url)).not.toContain("/simple/b/");
    expect(await box.fresh("", { PIP_EXTRA_INDEX_URL: `${older.url} ${newer.url}` })).toEqual(["a-1", "b-9"]);
    expect(await box.fails(`ready --upgrade --no-pypi --index ${older.url}`, 1)).toContain("a was not found");
  });

  test.for([401, 403, 500])("a private index that answers %i stops everything", async (status) => {
    const box = await asking();
    const broken = await box.serve([], { intercept: (_, response) => response.writeHead(status).end() });
    expect(await box.fails(`ready --index ${broken.url}`, 1, { env: { PIP_RETRIES: "1" } })).toContain(`${status}`);
    expect(box.index.requests).toEqual([]);
  });

  test("pip's files, folders of wheels, and file: indexes", async () => {
    const box = await asking({ packages: [] });
    const [a, , , b] = packages;
    box.write({
      [`flat/${a.filename}`]: a.bytes,
      [`simple/b/${b.filename}`]: b.bytes,
      "simple/b/index.html": `<a href="${b.filename}">b</a>`,
      "limits.txt": "a>5",
    });
    const env = { PIP_CONFIG_FILE: "", PIP_INDEX_URL: "", XDG_CONFIG_DIRS: box.path("system") };
    box.write({
      "system/pip/pip.conf": `[global]\nindex-url = ${box.index.url}\n[install]\nfind_links =\n  /nowhere\n  ${box.path("flat")}\n`,
    });
    for (const form of Object.values(savedForms(`[global]\nindex-url: file://${box.path("simple")}\n`))) {
      box.write({ ".config/pip/pip.conf": form }, box.home);
      expect(await box.fresh("", env)).toEqual(["a-1", "b-1"]);
    }
    expect(box.index.requests).toEqual([]);
    expect(await box.fresh("-f flat -f simple/b", { PIP_NO_INDEX: "true" })).toEqual(["a-1", "b-1"]);
    expect(await box.fails("ready", 1, { env: { ...env, PIP_CONSTRAINT: "limits.txt" } })).toContain(
      "constraint allows only a>5",
    );
    box.write({ "requirements.txt": "--no-index\n-f flat\n--find-links=simple/b\na" });
    expect(await box.fresh()).toEqual(["a-1", "b-1"]);
  });
});

describe("credentials", () => {
  test("go to their own origin only, and are never shown or stored", async () => {
    const box = await asking({
      files: { "pyproject.toml": '[project]\nname="p"\nversion="1"\nrequires-python=">=3.8"\ndependencies=["b"]' },
    });
    const intercept = ({ url }, response) =>
      url.startsWith("/files/") && response.writeHead(302, { location: box.index.origin + url }).end();
    const guarded = await box.serve(packages, { password: "me:s3cr@t", intercept });
    const url = guarded.url.replace("//", "//me:s3cr%40t@");
    const runs = [
      await box.py(`lock -v --index ${url}`),
      await box.py("run -v python -V", { env: { PIP_INDEX_URL: url, PYLAUNCH_DEBUG: "1" } }),
      await box.py(`x --index ${url} nothing`),
    ];
    expect(runs.map(({ status }) => status)).toEqual([0, 0, 1]);
    expect(box.index.requests.filter(({ headers }) => headers.authorization)).toEqual([]);
    const stored = [...walk(box.cache), ...walk(box.cwd)]
      .filter((path) => statSync(path).isFile() && statSync(path).size < 1e6)
      .map((path) => readFileSync(path, "latin1"));
    expect([...stored, ...runs.map(({ stderr }) => stderr)].filter((text) => text.includes("s3cr"))).toEqual([]);
  });

  test("come from netrc", async () => {
    const box = await asking({ index: { password: "me:two words" } });
    expect(await box.fails("ready", 1)).toMatch(/401[\s\S]*netrc/);
    box.write(
      { ".netrc": 'machine other login x password y\nmachine 127.0.0.1\n  login me\n  password "two words"\n' },
      box.home,
    );
    expect(await box.fresh()).toEqual(["a-1", "b-1"]);
  });

  test("work against pypiserver", async (context) => {
    needPeers(context);
    const box = await asking();
    const probe = net.createServer();
    const port = await listen(probe);
    probe.close();
    box.write({
      [`served/${packages[0].filename}`]: packages[0].bytes,
      [`served/${packages[3].filename}`]: packages[3].bytes,
    });
    await box.run(peer("python"), [
      "-c",
      "from passlib.apache import HtpasswdFile as F; f = F('users', new=True); f.set_password('me', 'pw'); f.save()",
    ]);
    const server = box.start(
      peer("pypi-server"),
      `run -i 127.0.0.1 -p ${port} -P users -a download,list,update --disable-fallback served`.split(" "),
    );
    onTestFinished(() => void server.child.kill());
    await until(() => fetch(`http://127.0.0.1:${port}/health`).catch(() => false));
    expect(
      await box.fails("ready", 1, { env: { PIP_INDEX_URL: `http://me:wrong@127.0.0.1:${port}/simple` } }),
    ).toContain("403");
    expect(await box.fresh("", { PIP_INDEX_URL: `http://me:pw@127.0.0.1:${port}/simple` })).toEqual(["a-1", "b-1"]);
  });
});

describe("the network", () => {
  test("a company's certificate authority, also through a proxy", async (context) => {
    need(context, which("openssl"), "openssl");
    const box = await asking();
    const options =
      "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
    execFileSync("openssl", options.split(" "), { cwd: box.cwd, stdio: "ignore" });
    const secure = await box.serve(packages, { tls: { key: box.read("key.pem"), cert: box.read("ca.pem") } });
    box.env.PIP_INDEX_URL = secure.url;
    expect(await box.fails("ready", 1)).toContain("SSL_CERT_FILE");
    for (const name of ["SSL_CERT_FILE", "PIP_CERT", "REQUESTS_CA_BUNDLE", "NODE_EXTRA_CA_CERTS"])
      await box.fresh("", { [name]: box.path("ca.pem") });
    await box.fresh("", { PIP_TRUSTED_HOST: "127.0.0.1" });

    let tunnels = 0;
    const proxy = http.createServer().on("connect", (_request, client) => {
      tunnels++;
      const upstream = net.connect(new URL(secure.url).port, "127.0.0.1", () =>
        client.write("HTTP/1.1 200 OK\r\n\r\n"),
      );
      for (const socket of [client, upstream]) socket.on("error", () => {});
      client.pipe(upstream).pipe(client);
    });
    const env = { SSL_CERT_FILE: box.path("ca.pem"), HTTPS_PROXY: `127.0.0.1:${await listen(proxy)}` };
    await box.fresh("", { ...env, NO_PROXY: "example.invalid, 127.0.0.0/8" });
    expect(tunnels).toBe(0);
    await box.fresh("", env);
    expect(tunnels).toBeGreaterThan(0);
  });

  test("plain HTTP goes through pip's proxy", async () => {
    const box = await asking();
    const proxy = await box.serve(packages);
    expect(await box.fresh("", { PIP_PROXY: proxy.origin })).toEqual(["a-1", "b-1"]);
    expect([box.index.requests, proxy.requests[0].url]).toEqual([[], `${box.index.url}a/`]);
  });

  const faults = {
    resets: (request) => request.socket.resetAndDestroy(),
    stalls: () => true,
    "stalls midway": (_, response) => response.writeHead(200, { "content-length": 999 }).write("x") || true,
    truncates: (request, response) =>
      response.writeHead(200, { "content-length": 999 }).write("x", () => request.socket.end()) || true,
    "answers 429": (_, response) => response.writeHead(429, { "retry-after": "0" }).end(),
    "answers 503": (_, response) => response.writeHead(503).end(),
  };
  test.for(Object.keys(faults))("a server that %s is tried again, and then named", async (fault) => {
    const box = await asking({ files: { "requirements.txt": "b" }, index: { intercept: faults[fault] } });
    const env = { PIP_TIMEOUT: "0.5", PIP_RETRIES: "1" };
    expect(await box.fails("ready", 1, { env })).toContain(box.index.url);
    const seen = new Set();
    box.index.options.intercept = (request, response) =>
      !seen.has(request.url) && seen.add(request.url) && faults[fault](request, response);
    expect(await box.fresh("", { ...env, PIP_RETRIES: "3" })).toEqual(["b-1"]);
  });

  test("Ctrl-C stops a resolution, and leaves nothing", async () => {
    const box = await asking({ index: { intercept: () => true } });
    for (const words of ["ready", "run python"]) {
      box.index.requests.length = 0;
      const running = box.start("py", words.split(" "), { detached: true });
      await until(() => box.index.requests.length);
      process.kill(-running.child.pid, "SIGINT");
      expect(await running.done).toMatchObject({ signal: "SIGINT", stderr: "" });
    }
    expect([box.list("."), box.list(`${box.cache}/py-v1/tmp`)]).toEqual([["requirements.txt"], []]);
  });
});
