// The proxy in the settings of Windows or macOS. pip follows it, through Python's urllib, and these are urllib's rules.

import { spawnSync } from "node:child_process";
import type { Host } from "../locate/host";
import { matchesGlob } from "./glob";
import { exportKey } from "./registry-export";

export interface ProxySettings {
  /** Proxy URLs, by the scheme of the URLs that they serve. */
  proxies: Record<string, string>;
  /** Hosts that are reached directly: patterns with `*` and `?`, networks like `169.254/16`, or `<local>`. */
  exceptions: string[];
}

const NO_PROXY: ProxySettings = { proxies: {}, exceptions: [] };
const UNDOTTED_HOSTS = "<local>";
const INTERNET_SETTINGS = "HKEY_CURRENT_USER\\Software\\Microsoft\\Windows\\CurrentVersion\\Internet Settings";
const PROXY_VARIABLES = ["http_proxy", "https_proxy", "all_proxy", "no_proxy"];

const settingsByHost = new WeakMap<Host, ProxySettings>();

/** The system's proxy for a URL, or "". Any proxy variable, even `no_proxy` alone, sets the system's settings aside. */
export function systemProxy(host: Host, url: URL): string {
  if (PROXY_VARIABLES.some((name) => host.variable(name) || host.variable(name.toUpperCase()))) return "";
  const settings = settingsByHost.get(host) ?? readSettings(host);
  settingsByHost.set(host, settings);
  return proxyIn(settings, url);
}

export function proxyIn({ proxies, exceptions }: ProxySettings, url: URL): string {
  const name = url.hostname.replace(/^\[|\]$/g, "");
  return exceptions.some((exception) => covers(exception, name)) ? "" : (proxies[url.protocol.slice(0, -1)] ?? "");
}

function readSettings(host: Host): ProxySettings {
  if (host.platform === "win32") {
    const values = exportKey(host, INTERNET_SETTINGS).find(({ path }) => path === "")?.values;
    return values ? windowsSettings(values) : NO_PROXY;
  }
  if (host.platform !== "darwin") return NO_PROXY;
  return macSettings(spawnSync("/usr/sbin/scutil", ["--proxy"], { encoding: "utf8", timeout: 5000 }).stdout ?? "");
}

/** ProxyServer := address | scheme "=" address {";" scheme "=" address}. The values' names are in lower case. */
export function windowsSettings(values: Map<string, string>): ProxySettings {
  const server = values.get("proxyserver")?.trim() ?? "";
  if (!Number(values.get("proxyenable")) || server === "") return NO_PROXY;
  const entries = server.includes("=") ? server.split(/[;\s]+/) : [`http=${server}`, `https=${server}`];
  const proxies: Record<string, string> = {};
  for (const entry of entries) {
    const [, scheme, address] = /^(\w+)=([^;]+)/.exec(entry) ?? [];
    if (!scheme || !address) continue;
    const protocol = scheme.toLowerCase() === "socks" ? "socks4" : "http";
    proxies[scheme.toLowerCase()] = address.includes("://") ? address : `${protocol}://${address}`;
  }
  return {
    proxies: proxies.socks ? { http: proxies.socks, https: proxies.socks, ...proxies } : proxies,
    exceptions: (values.get("proxyoverride") ?? "").split(";").map((exception) => exception.trim()),
  };
}

/** Reads the output of `scutil --proxy`. Entries that are indented further belong to single network interfaces. */
export function macSettings(output: string): ProxySettings {
  const value = (key: string) => new RegExp(`^ {2}${key} : (.*)$`, "m").exec(output)?.[1] ?? "";
  const proxies: Record<string, string> = {};
  for (const scheme of ["HTTP", "HTTPS"]) {
    if (value(`${scheme}Enable`) !== "1" || value(`${scheme}Proxy`) === "") continue;
    const address = [value(`${scheme}Proxy`), value(`${scheme}Port`)].filter(Boolean).join(":");
    proxies[scheme.toLowerCase()] = `http://${address}`;
  }
  const list = /^ {2}ExceptionsList : <array> \{\n([^}]*)\}/m.exec(output)?.[1] ?? "";
  const exceptions = [...list.matchAll(/^ +\d+ : (.*)$/gm)].map(([, exception = ""]) => exception);
  if (value("ExcludeSimpleHostnames") === "1") exceptions.push(UNDOTTED_HOSTS);
  return { proxies, exceptions };
}

function covers(exception: string, name: string): boolean {
  if (exception === UNDOTTED_HOSTS) return !name.includes(".");
  const [, network, bits] = /^(\d+(?:\.\d+){0,3})(?:\/(\d+))?$/.exec(exception) ?? [];
  if (network && /^\d+(\.\d+){3}$/.test(name)) {
    const size = 2 ** (32 - Number(bits ?? 8 * network.split(".").length));
    return size >= 1 && Math.floor(addressNumber(name) / size) === Math.floor(addressNumber(network) / size);
  }
  // Brackets are those of an IPv6 address.
  const plain = (text: string) => text.toLowerCase().replace(/[[\]]/g, "%");
  return matchesGlob(plain(exception), plain(name));
}

/** An IPv4 address as a number. Parts that are left off the end are zero. */
function addressNumber(address: string): number {
  return address.split(".").reduce((sum, part, at) => sum + Number(part) * 256 ** (3 - at), 0);
}
