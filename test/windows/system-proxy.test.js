// Python's urllib, which pip asks, is the oracle for which hosts pass a proxy by.
import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { macSettings, proxyIn, systemProxy, windowsSettings } from "../../src/system/system-proxy";
import { python } from "../support/machine.js";

const through = (settings, ...urls) => urls.map((url) => proxyIn(settings, new URL(url)));
const windows = (values) => windowsSettings(new Map(Object.entries({ proxyenable: "1", ...values })));

test.for([
  ["proxy.test:8080", "http://proxy.test:8080", "http://proxy.test:8080"],
  ["https://proxy.test", "https://proxy.test", "https://proxy.test"],
  ["http=a.test:1;HTTPS=b.test:2;ftp=c.test;", "http://a.test:1", "http://b.test:2"],
  ["http=a.test:1", "http://a.test:1", ""],
  ["socks=s.test:1080;http=a.test", "http://a.test", "socks4://s.test:1080"],
  ["", "", ""],
])("Windows' ProxyServer %j", ([proxyserver, ...expected]) => {
  expect(through(windows({ proxyserver }), "http://x.test", "https://x.test")).toEqual(expected);
  expect(through(windows({ proxyserver, proxyenable: "0" }), "http://x.test")).toEqual([""]);
});

test("Windows' exceptions", () => {
  const settings = windows({ proxyserver: "p.test", proxyoverride: "*.Corp.test; 10.*;<local>;a?c.test;(;" });
  const direct = ["a.corp.test:8443", "10.1.2.3", "intranet", "abc.test"];
  const proxied = ["corp.test", "110.1.2.3", "abc.test.example", "abcxtest.example"];
  const of = (names) => new Set(through(settings, ...names.map((name) => `https://${name}`)));
  expect([of(direct), of(proxied)]).toEqual([new Set([""]), new Set(["http://p.test"])]);
});

test("macOS: the global settings count, and the exceptions are read as urllib reads them", () => {
  const exceptions = ["*.local", "169.254/16", "10.1", "127.0.0.1", "172.16.0.0/12", "8.0.0.0/40"];
  const settings = macSettings(`<dictionary> {
  ExceptionsList : <array> {
${exceptions.map((exception, at) => `    ${at} : ${exception}`).join("\n")}
  }
  ExcludeSimpleHostnames : 1
  HTTPEnable : 0
  HTTPProxy : off.test
  HTTPSEnable : 1
  HTTPSPort : 3128
  HTTPSProxy : p.test
  __SCOPED__ : <dictionary> {
    en0 : <dictionary> {
      HTTPEnable : 1
    }
  }
}`);
  expect(through(settings, "http://x.test", "https://x.test")).toEqual(["", "http://p.test:3128"]);
  const addresses = ["169.254.9.9", "169.255.0.1", "10.1.200.3", "10.10.0.1", "172.31.0.1", "172.32.0.1", "8.0.0.0"];
  const names = ["printer", "a.local", "local.test", "127.0.0.1", ...addresses];
  const code = `import json, sys, urllib.request as r
names, exceptions = json.loads(sys.argv[1])
print(json.dumps([r._proxy_bypass_macosx_sysconf(n, dict(exclude_simple=True, exceptions=exceptions)) for n in names]))`;
  const bypassed = JSON.parse(execFileSync(python.path, ["-c", code, JSON.stringify([names, exceptions])]));
  expect(through(settings, ...names.map((name) => `https://${name}`)).map((proxy) => proxy === "")).toEqual(bypassed);
});

test("a proxy variable sets the system's settings aside", () => {
  const variable = (name) => (name === "NO_PROXY" ? "x.test" : "");
  const host = {
    variable,
    get platform() {
      throw new Error("the system was asked");
    },
  };
  expect(systemProxy(host, new URL("https://y.test"))).toBe("");
});
