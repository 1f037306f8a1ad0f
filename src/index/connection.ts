import http from "node:http";
import type { ConnectionOptions, SecureContext } from "node:tls";
import { PyError } from "../base/error";
import type { Host } from "../locate/host";
import { memo } from "../system/memo";
import type { PipSettings } from "./pip-settings";
import { proxyFor } from "./proxy";

/** Sends single requests over kept-alive connections, through the right proxy and with the right certificates. */
export class Connections {
  private readonly agents = new Map<string, Promise<http.Agent>>();
  private context: Promise<SecureContext> | undefined;

  constructor(
    private readonly host: Host,
    private readonly pip: PipSettings,
    private readonly trustedHosts: string[],
  ) {}

  async send(url: URL, headers: Record<string, string>): Promise<http.IncomingMessage> {
    const secure = url.protocol === "https:";
    const proxy = proxyFor(this.host, url, this.pip.text("proxy"));
    const agent = await memo(this.agents, `${url.protocol} ${proxy}`, () => this.makeAgent(secure, proxy));
    const options = { agent, headers, ...(secure && (await this.tlsOptions(url, proxy !== ""))) };
    const { request } = secure ? await import("node:https") : http;
    const seconds = this.pip.number(15, "timeout", "default-timeout");
    return new Promise((resolve, reject) => {
      let response: http.IncomingMessage | undefined;
      const giveUp = () => {
        const error = Object.assign(new Error(`no answer for ${seconds} s`), { code: "ETIMEDOUT" });
        (response ?? sent).destroy(error);
        reject(error);
      };
      // The socket's own time limit does not cover connecting, nor a proxy that never answers.
      const deadline = setTimeout(giveUp, seconds * 1000);
      const sent = request(url, options, (received) => {
        clearTimeout(deadline);
        response = received;
        resolve(received);
      });
      sent.setTimeout(seconds * 1000, giveUp).on("error", (error) => {
        clearTimeout(deadline);
        reject(error);
      });
      sent.end();
    });
  }

  private async tlsOptions(url: URL, isProxied: boolean): Promise<ConnectionOptions> {
    const { checkServerIdentity } = await import("node:tls");
    const name = url.hostname.replace(/^\[|\]$/g, "");
    return {
      secureContext: await this.secureContext(),
      rejectUnauthorized: ![url.host, name].some((each) => this.trustedHosts.includes(each)),
      // The proxy agent passes no host on, so a server that is named by its address would be checked as "localhost".
      ...(isProxied && { checkServerIdentity: (_, peer) => checkServerIdentity(name, peer) }),
    };
  }

  private secureContext(): Promise<SecureContext> {
    this.context ??= import("./certificates").then(({ secureContext }) => secureContext(this.host, this.pip));
    return this.context;
  }

  private async makeAgent(secure: boolean, proxy: string): Promise<http.Agent> {
    const options = { keepAlive: true };
    if (proxy === "") return secure ? new (await import("node:https")).Agent(options) : new http.Agent(options);
    if (!/^https?:\/\//i.test(proxy) || !URL.canParse(proxy)) {
      throw new PyError(`the proxy ${proxy} cannot be used`, "only http:// and https:// proxies are supported");
    }
    const toProxy = proxy.startsWith("https:") ? { ...options, secureContext: await this.secureContext() } : options;
    if (secure) return new (await import("https-proxy-agent")).HttpsProxyAgent(proxy, toProxy);
    return new (await import("http-proxy-agent")).HttpProxyAgent(proxy, toProxy);
  }
}
