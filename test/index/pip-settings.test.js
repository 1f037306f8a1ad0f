import { spawnSync } from "node:child_process";
import { mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { hideCredentials } from "../../src/base/error";
import { readPipOptions } from "../../src/index/pip-options";
import { PipSettings } from "../../src/index/pip-settings";
import { withCredentialsFrom, withoutCredentials } from "../../src/standards/direct-url";
import { nodeHost } from "../../src/system/node-host";
import { needPeers, peer } from "../support/machine.js";
import { savedForms } from "../support/sandbox.js";

function configure(content, variables = {}) {
  const HOME = mkdtempSync(join(process.env.PYLAUNCH_TEST_ROOT, "pip-"));
  const env = { HOME, PIP_CONFIG_FILE: join(HOME, "pip.conf"), ...variables };
  writeFileSync(env.PIP_CONFIG_FILE, content);
  return { env, read: () => new PipSettings(nodeHost({ env, self: "", probe: () => undefined }), undefined) };
}

const PARSE_AS_PIP = `import json
from pip._internal.commands import create_command
options, _ = create_command("install").parse_args([])
cutoff = options.uploaded_prior_to
print(json.dumps({
    "indexUrl": options.index_url, "noBuildIsolation": not options.build_isolation, "pre": bool(options.pre),
    "noBinary": sorted(options.format_control.no_binary),
    "configSettings": ["=".join(each) for each in (options.config_settings or {}).items()],
    "excludeNewer": cutoff and cutoff.timestamp() * 1000 - 1,
}))`;

describe("pip's settings", () => {
  test.for([
    "[global]\nindex_url = a\n[install]\nindex-url =\npre = Yes",
    "[global]\nindex-url = a\nno-build-isolation = 1\n[install]\npypi-url = b",
    "[DEFAULT]\nindex-url = a\n[global]\nno-build-isolation = false",
    "[global]\nindex-url = a\nno-binary = x,:none:,Y_z\nconfig-settings = flags=-O2 -g\nuploaded-prior-to = 2025-06-30",
    "[global]\nindex-url = a\nuploaded-prior-to = 2025-06-30T12:00:00+02:00",
    "index-url = a",
    "[global]\nindex-url a",
    "[global]\nindex-url = a\nindex_url = b",
    "[global]\npre = maybe",
    "[global]\nuploaded-prior-to = last week",
    "[global]\nconfig-settings = flag",
  ])("%j is read, or refused, as by pip", (text, context) => {
    needPeers(context);
    const { env, read } = configure(text);
    const theirs = spawnSync(peer("python"), ["-c", PARSE_AS_PIP], { env: { ...env, TZ: process.env.TZ } });
    const ours = () => ({ excludeNewer: null, ...JSON.parse(JSON.stringify(readPipOptions(read()))) });
    if (theirs.status !== 0) expect(ours).toThrow(/pip\.conf:\d/);
    else expect({ ...ours(), indexUrl: read().text("index-url", "pypi-url") }).toMatchObject(JSON.parse(theirs.stdout));
  });

  test("are the same however the file was saved", () => {
    for (const form of Object.values(savedForms("# ours\n[Global]\nIndex-URL = a\n")))
      expect(configure(form).read().text("index-url")).toBe("a");
  });

  test("a cooling-off period is an age", () => {
    expect(readPipOptions(configure("", { PIP_UPLOADED_PRIOR_TO: "P3D" }).read()).excludeNewer).toBe("3 days");
  });

  test("those without effect here are each named, if they are on", () => {
    const { read } = configure("[install]\nplatform = win32\nuser = no\nprogress-bar = off", { PIP_NO_DEPS: "1" });
    expect(readPipOptions(read()).warnings).toEqual([
      expect.stringContaining("PIP_NO_DEPS is ignored"),
      expect.stringMatching(/platform \(.*pip\.conf:2\) is ignored/),
    ]);
  });
});

test.for([
  ["https://me:p@ss@host/a@b", "https://host/a@b", "https://****@host/a@b"],
  ["git+https://token@host/r@v1", "git+https://host/r@v1", "git+https://****@host/r@v1"],
  ["git+ssh://deploy@host:22/r@v1", "git+ssh://deploy@host:22/r@v1", "git+ssh://deploy@host:22/r@v1"],
  ["ssh://deploy:secret@host/r", "ssh://deploy@host/r", "ssh://deploy:****@host/r"],
  ["https://host/f?a=1&private_token=x", "https://host/f?a=1&private_token=x", "https://host/f?a=1&private_token=****"],
])("%s is stored as %s, and shown as %s", ([url, stored, shown]) => {
  expect([withoutCredentials(url), hideCredentials(url), withCredentialsFrom(stored, [url])]).toEqual([
    stored,
    shown,
    url,
  ]);
});

test("a stored URL gets its login back from the same path, else the same server, and from nowhere else", () => {
  const declared = ["git+https://one@host/a@main", "git+https://two@host/b#subdirectory=x"];
  const stored = ["https://host/b", "git+https://host/c@1f", "https://other/a", "http://host/a"];
  expect(stored.map((url) => withCredentialsFrom(url, declared))).toEqual([
    "https://two@host/b",
    "git+https://one@host/c@1f",
    "https://other/a",
    "http://host/a",
  ]);
});
