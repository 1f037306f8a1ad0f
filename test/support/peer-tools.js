// Runs the real uv, Poetry, PDM and Pipenv in a sandbox, against its index and into a venv of their own.
import { spawn } from "node:child_process";
import { rmSync } from "node:fs";
import { expect } from "vitest";
import { peer, python, which } from "./machine.js";
import { sourceFiles, tarball } from "./packages.js";

/** As `sourceFiles`, with a backend that also writes the RECORD without which the peers install nothing. */
export function recordedSource(name, version, options) {
  const files = sourceFiles(name, version, options);
  const record =
    'files[stem + ".dist-info/RECORD"] = "".join(path + ",,\\n" for path in [*files, stem + ".dist-info/RECORD"])';
  return { ...files, "backend.py": files["backend.py"].replace("    with zipfile", `    ${record}\n$&`) };
}

export function recordedSdist(name, version, options) {
  const info = `Metadata-Version: 2.2\nName: ${name}\nVersion: ${version}\n`;
  const files = Object.entries({ ...recordedSource(name, version, options), "PKG-INFO": info });
  const bytes = tarball(files.map(([path, text]) => [`${name}-${version}/${path}`, text]));
  return { name, filename: `${name}-${version}.tar.gz`, bytes };
}

export async function peerResult(box, name, words, { cwd, env: more, interpreter = python } = {}) {
  const venv = box.path(box.base, "theirs");
  if (!box.exists(venv)) await box.run(interpreter.path, ["-m", "venv", "--without-pip", venv]);
  // `git submodule` is a shell script.
  for (const tool of ["sed", "basename", "expr", "tr"])
    if (!box.exists(`../tools/${tool}`)) box.link(`../tools/${tool}`, which(tool));
  const env = {
    VIRTUAL_ENV: venv,
    PATH: `${venv}/bin:${box.env.PATH}`,
    UV_DEFAULT_INDEX: box.index.url,
    UV_PROJECT_ENVIRONMENT: venv,
    UV_PYTHON: interpreter.path,
    UV_PYTHON_DOWNLOADS: "never",
    PDM_PYPI_URL: box.index.url,
    PDM_CHECK_UPDATE: "0",
    PDM_PYTHON: `${venv}/bin/python`,
    POETRY_KEYRING_ENABLED: "false",
    PIPENV_PYPI_MIRROR: box.index.url,
    PIPENV_VERBOSITY: "-1",
  };
  return box.run(peer(name), words.split(" "), { env: { ...env, ...more }, cwd });
}

/** Expects success, and returns the output. */
export async function runPeer(box, name, words, options) {
  const { status, stdout, stderr } = await peerResult(box, name, words, options);
  expect(status, `${name} ${words}\n${stdout}\n${stderr}`).toBe(0);
  return stdout;
}

/** What the peer installs into an empty venv. */
export async function installedByPeer(box, name, words, options) {
  const venv = box.path(box.base, "theirs");
  rmSync(venv, { recursive: true, force: true });
  await runPeer(box, name, words, options);
  return box.installed(venv).filter((each) => !each.startsWith("pip-"));
}

/** Commits the files in a new repository, or on top of the one that is there. Returns its URL. */
export async function commitFiles(box, folder, files) {
  const path = box.path(box.base, folder);
  box.write(files, path);
  const git = "git -c user.name=t -c user.email=t@example.invalid";
  const { status, stderr } = await box.shell(`git init -q -b main && git add -A && ${git} commit -qm next`, {
    cwd: path,
  });
  expect(status, stderr).toBe(0);
  return `file://${path}`;
}

/** Serves the sandbox's repositories over HTTP on loopback, since PDM and Poetry misread `file:` URLs. Returns the origin. */
export async function serveRepositories(box) {
  const intercept = (request, response) => {
    const { pathname, search } = new URL(request.url, "http://git");
    const env = {
      ...box.env,
      GIT_PROJECT_ROOT: box.base,
      GIT_HTTP_EXPORT_ALL: "1",
      PATH_INFO: pathname.replace(".git/", "/.git/"),
      QUERY_STRING: search.slice(1),
      REQUEST_METHOD: request.method,
      CONTENT_TYPE: request.headers["content-type"] ?? "",
      HTTP_GIT_PROTOCOL: request.headers["git-protocol"] ?? "",
    };
    const backend = spawn("git", ["http-backend"], { env });
    request.pipe(backend.stdin.on("error", () => {}));
    backend.stdout.toArray().then((chunks) => {
      const output = Buffer.concat(chunks);
      const end = output.indexOf("\r\n\r\n");
      const lines = output.subarray(0, end).toString().split("\r\n");
      const headers = Object.fromEntries(lines.map((line) => line.split(": ")));
      response.writeHead(Number.parseInt(headers.Status ?? "200", 10), headers).end(output.subarray(end + 4));
    });
    return true;
  };
  return (await box.serve([], { intercept })).origin;
}
