// A package index on loopback, for the tests and the benchmark.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { sha256 } from "./packages.js";

const normalize = (name) => name.toLowerCase().replace(/[-_.]+/g, "-");
const escapeHtml = (text) => text.replace(/[&<>"]/g, (sign) => `&#${sign.charCodeAt(0)};`);

export function wheelsIn(folder) {
  return readdirSync(folder).map((filename) => {
    const bytes = readFileSync(join(folder, filename));
    const [metadata] = Object.values(
      unzipSync(bytes, { filter: ({ name }) => /^[^/]+\.dist-info\/METADATA$/.test(name) }),
    );
    return { name: filename.split("-")[0], filename, bytes, metadata: Buffer.from(metadata) };
  });
}

/** Writes a certificate for 127.0.0.1 into the folder. The result is the option `tls`, with the certificate's `file`. */
export function makeCertificate(folder) {
  const request =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem -subj /CN=test";
  const extensions = ["subjectAltName=IP:127.0.0.1", "basicConstraints=CA:FALSE"].flatMap((each) => ["-addext", each]);
  execFileSync("openssl", [...request.split(" "), ...extensions], { cwd: folder, stdio: "ignore" });
  const file = join(folder, "cert.pem");
  return { file, key: readFileSync(join(folder, "key.pem")), cert: readFileSync(file) };
}

/**
 * Options: `html`, `noHashes`, `noMetadata`, `noRanges`, `maxAge`, `latency`, `password`, `tls`, `http2`, and
 * `intercept(request, response)`, which returns true if it answered.
 */
export async function startIndex(packages = [], options = {}) {
  const files = new Map();
  const index = {
    options,
    requests: [],
    connections: 0,
    add(...more) {
      for (const file of more) files.set(file.filename, { hash: sha256(file.bytes), ...file });
    },
    downloads: () =>
      index.requests
        .filter(({ url, headers }) => /\.(whl|gz)$/.test(url) && !headers.range)
        .map(({ url }) => url.slice("/files/".length)),
    stop: () =>
      new Promise((resolve) => {
        server.close(resolve);
        for (const socket of sockets) socket.destroy();
      }),
  };

  const page = (name) => {
    const own = [...files.values()].filter((file) => normalize(file.name) === name);
    const hasMetadata = (file) => !options.noMetadata && !!file.metadata;
    const asJson = (file) => ({
      filename: file.filename,
      url: `../../files/${encodeURIComponent(file.filename)}`,
      hashes: options.noHashes ? {} : { sha256: file.hash },
      "requires-python": file.python,
      "core-metadata": hasMetadata(file) && { sha256: sha256(file.metadata) },
      yanked: file.yanked === "" || file.yanked,
      size: file.bytes.length,
      "upload-time": file.uploaded,
    });
    const asLink = (file) => {
      const attributes = {
        "requires-python": file.python,
        "core-metadata": hasMetadata(file) ? "true" : undefined,
        yanked: file.yanked,
      };
      const data = Object.entries(attributes).flatMap(([key, value]) =>
        value === undefined ? [] : ` data-${key}="${escapeHtml(value)}"`,
      );
      return `<A HREF='${asJson(file).url}${options.noHashes ? "" : `#sha256=${file.hash}`}'${data.join("")}>${file.filename}</A><br>`;
    };
    if (own.length === 0) return undefined;
    return options.html
      ? `<!DOCTYPE html><html><body>${own.map(asLink).join("\n")}</body></html>`
      : JSON.stringify({ meta: { "api-version": "1.1" }, name, files: own.map(asJson), versions: [] });
  };

  const answer = (request, response) => {
    if (options.intercept?.(request, response)) return;
    if (options.password && request.headers.authorization !== `Basic ${btoa(options.password)}`)
      return response.writeHead(401).end();
    const [, area, name = ""] = decodeURIComponent(new URL(request.url, "http://index").pathname).split("/");
    const file = files.get(name.replace(/\.metadata$/, ""));
    const text = area === "simple" ? page(name) : name.endsWith(".metadata") ? file?.metadata : file?.bytes;
    if (text === undefined) return response.writeHead(404).end();
    const body = Buffer.isBuffer(text) ? text : Buffer.from(text);
    const headers = { etag: `"${area === "simple" ? sha256(body) : file.hash}"` };
    if (area === "simple") headers["content-type"] = options.html ? "text/html" : "application/vnd.pypi.simple.v1+json";
    if (options.maxAge)
      headers["cache-control"] = area === "simple" ? `max-age=${options.maxAge}` : "max-age=365000000, immutable";
    if (request.headers["if-none-match"] === headers.etag) return response.writeHead(304, headers).end();
    const [, from, to] = (!options.noRanges && /^bytes=(\d*)-(\d*)$/.exec(request.headers.range ?? "")) || [];
    if (from === undefined) return response.writeHead(200, { ...headers, "content-length": body.length }).end(body);
    const start = from === "" ? Math.max(0, body.length - Number(to)) : Number(from);
    const end = from === "" || to === "" ? body.length : Math.min(body.length, Number(to) + 1);
    response
      .writeHead(206, { "content-range": `bytes ${start}-${end - 1}/${body.length}`, "content-length": end - start })
      .end(body.subarray(start, end));
  };

  const create = options.http2 ? http2.createSecureServer : (options.tls ? https : http).createServer;
  const server = create({ ...options.tls, allowHTTP1: true, maxSessionMemory: 1000 }, (request, response) => {
    index.requests.push({ url: request.url, headers: request.headers, version: request.httpVersion });
    if (options.latency) setTimeout(answer, options.latency, request, response);
    else answer(request, response);
  });
  const sockets = new Set();
  server.on("connection", (socket) => {
    index.connections++;
    sockets.add(socket.on("close", () => sockets.delete(socket)));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  index.add(...packages);
  index.origin = `${options.tls ? "https" : "http"}://127.0.0.1:${server.address().port}`;
  index.url = `${index.origin}/simple/`;
  return index;
}
