import { BlockList, isIP } from "node:net";
import type { Host } from "../locate/host";
import { systemProxy } from "../system/system-proxy";
import type { PipSettings } from "./pip-settings";

/** The proxy for a URL, or "". pip's `proxy` goes before the usual variables and the system's; `no-proxy-env` turns those off. */
export function proxyFor(host: Host, url: URL, pip: PipSettings): string {
  const configured = pip.text("proxy");
  if (configured === "" && pip.flag("no-proxy-env")) return "";
  const variable = (name: string) =>
    pip.flag("no-proxy-env") ? "" : host.variable(name) || host.variable(name.toUpperCase());
  if (isExempt(url, variable("no_proxy"))) return "";
  const proxy =
    configured || variable(`${url.protocol.slice(0, -1)}_proxy`) || variable("all_proxy") || systemProxy(host, url);
  return proxy === "" || proxy.includes("://") ? proxy : `http://${proxy}`;
}

/** The URL's host name, or its address without the brackets of IPv6. */
export function bareHost(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, "");
}

/** entry := "*" | domain [":" port] | address ["/" bits]; a domain covers those below it. */
function isExempt(url: URL, list: string): boolean {
  const name = bareHost(url);
  const port = url.port || (url.protocol === "https:" ? "443" : "80");
  return list
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean)
    .some((entry) => {
      const [network = "", bits] = entry.split("/");
      if (bits !== undefined) return isInNetwork(name, network, Number(bits));
      const domain = entry.replace(/^\*?\./, "");
      return (
        entry === "*" || [name, `${name}:${port}`, url.host].some((own) => own === domain || own.endsWith(`.${domain}`))
      );
    });
}

function isInNetwork(address: string, network: string, bits: number): boolean {
  const version = isIP(network);
  if (version === 0 || isIP(address) !== version || !(bits >= 0 && bits <= (version === 4 ? 32 : 128))) return false;
  const block = new BlockList();
  block.addSubnet(network, bits, version === 4 ? "ipv4" : "ipv6");
  return block.check(address, version === 4 ? "ipv4" : "ipv6");
}
