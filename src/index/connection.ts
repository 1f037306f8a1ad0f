import { once } from "node:events";
import http from "node:http";
import { isIP, type Socket } from "node:net";
import type { Readable } from "node:stream";
import type { ConnectionOptions, SecureContext } from "node:tls";
import { PyError } from "../base/error";
import type { Host } from "../locate/host";
import { errorCode } from "../system/files";
import { memo } from "../system/memo";
import { connectTimeout, connectToHost } from "./connect";
import { classifyFailure, ProxyError, Silence } from "./errors";
import type { PipSettings } from "./pip-settings";
import { bareHost, proxyFor } from "./proxy";

export interface Answer {
  status: number;
  headers: http.IncomingHttpHeaders;
  body: Readable;
}

/** The proxy agents leave connecting to Node, which gives each of a host's addresses this long. */
const PROXY_ADDRESS_TIMEOUT_MS = 3000;
/** The longest delay that a timer can have. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/** An agent makes its sockets through this method, which Node documents and its types omit. */
interface Connecting {
  createConnection(options: ConnectionOptions, done: (error: Error | null, socket?: Socket) => void): unknown;
}

/** Sends single requests over kept-alive connections, through the right proxy and with the right certificates. */
export class Connections {
  private readonly agents = new Map<string, Promise<http.Agent>>();
  /** By origin, the connections that were opened ahead. Each gives nothing if it failed. */
  private readonly spares = new Map<string, Promise<Socket | undefined>[]>();
  private readonly timeLimitMs: number;
  private context: Promise<SecureContext> | undefined;

  constructor(
    private readonly host: Host,
    private readonly pip: PipSettings,
    private readonly trustedHosts: string[],
  ) {
    this.timeLimitMs = Math.min(1000 * pip.number(15, "timeout", "default-timeout"), MAX_TIMEOUT_MS);
  }

  async send(url: URL, headers: Record<string, string>): Promise<Answer> {
    const secure = url.protocol === "https:";
    const proxy = proxyFor(this.host, url, this.pip);
    const agent = await memo(this.agents, `${url.protocol} ${proxy}`, () =>
      proxy === "" ? this.directAgent(secure) : this.proxyAgent(secure, proxy),
    );
    const options = { agent, headers, ...(secure && (await this.tlsOptions(url, proxy !== ""))) };
    const request = (secure ? await import("node:https") : http).request(url, options);
    return proxy === "" ? this.answerTo(request) : this.answerThroughProxy(request, proxy, url);
  }

  async connectAhead(url: URL, count: number): Promise<void> {
    if (proxyFor(this.host, url, this.pip) !== "") return;
    const secure = url.protocol === "https:";
    const [host, port] = [bareHost(url), Number(url.port) || (secure ? 443 : 80)];
    const open = async () => {
      const socket = (await connectToHost(host, port, this.timeLimitMs)).on("error", () => {});
      if (!secure) return socket;
      const options = {
        socket,
        host,
        ...(!isIP(host) && { servername: host }),
        ...(await this.tlsOptions(url, false)),
      };
      const secured = (await import("node:tls")).connect(options).on("error", () => {});
      await once(secured, "secureConnect", { signal: AbortSignal.timeout(this.timeLimitMs) });
      return secured;
    };
    const sockets = Array.from({ length: count }, () => open().catch(() => undefined));
    this.spares.set(`${secure} ${host} ${port}`, sockets);
    if (!secure) return;
    // Reading the certificates takes about as long as the first round trip, which starts in the next turn.
    await new Promise(setImmediate);
    await Promise.all([this.secureContext(), import("node:https")]);
  }

  private answerTo(request: http.ClientRequest): Promise<Answer> {
    return new Promise((resolve, reject) => {
      let response: http.IncomingMessage | undefined;
      const giveUp = () => {
        const seconds = this.timeLimitMs / 1000;
        const error = request.socket ? new Silence(`no answer for ${seconds} s`) : connectTimeout(this.timeLimitMs);
        (response ?? request).destroy(error);
        reject(error);
      };
      // The socket's own time limit does not cover connecting, nor a proxy that never answers.
      const deadline = setTimeout(giveUp, this.timeLimitMs);
      request.setTimeout(this.timeLimitMs, giveUp).on("error", (error) => {
        clearTimeout(deadline);
        reject(error);
      });
      request.once("response", (body) => {
        clearTimeout(deadline);
        response = body;
        resolve({ status: body.statusCode ?? 0, headers: body.headers, body });
      });
      request.end();
    });
  }

  /** The agent hands on a proxy's refusal of CONNECT as if it were the server's answer. */
  private async answerThroughProxy(request: http.ClientRequest, proxy: string, url: URL): Promise<Answer> {
    let tunnelStatus = 200;
    request.once("proxyConnect", ({ statusCode }: { statusCode: number }) => {
      tunnelStatus = statusCode;
    });
    const answer = await this.answerTo(request).catch((error: Error) => {
      if (tunnelStatus !== 200) return undefined;
      const isHungUp = error.message.startsWith("Proxy connection ended");
      if (!isHungUp && classifyFailure(error) !== "no connection") throw error;
      const code = errorCode(error) || "ECONNREFUSED";
      throw Object.assign(new Error(`the proxy ${proxy} cannot be reached (${error.message || code})`), { code });
    });
    if (answer && tunnelStatus === 200 && answer.status !== 407) return answer;
    answer?.body.on("error", () => {}).destroy();
    throw new ProxyError(proxy, url, tunnelStatus === 200 ? 407 : tunnelStatus);
  }

  private async tlsOptions(url: URL, isProxied: boolean): Promise<ConnectionOptions> {
    const { checkServerIdentity } = await import("node:tls");
    const name = bareHost(url);
    const spellings = [name, url.hostname, `${url.hostname}:${url.port || 443}`];
    return {
      secureContext: await this.secureContext(),
      rejectUnauthorized: !this.trustedHosts.some((each) => spellings.includes(each.toLowerCase())),
      // The proxy agent passes no host on, so a server that is named by its address would be checked as "localhost".
      ...(isProxied && { checkServerIdentity: (_, peer) => checkServerIdentity(name, peer) }),
    };
  }

  private secureContext(): Promise<SecureContext> {
    this.context ??= import("./certificates").then(({ secureContext }) => secureContext(this.host, this.pip));
    return this.context;
  }

  private async directAgent(secure: boolean): Promise<http.Agent> {
    const agent = new (secure ? await import("node:https") : http).Agent({ keepAlive: true });
    const connecting = agent as unknown as Connecting;
    const startTls = connecting.createConnection.bind(agent);
    const connect = async (options: ConnectionOptions) => {
      const spare = await this.spares.get(`${secure} ${options.host} ${options.port}`)?.shift();
      if (spare?.readyState === "open") return spare;
      const socket = await connectToHost(options.host ?? "", Number(options.port), this.timeLimitMs);
      return secure ? (startTls({ ...options, socket }, () => {}) as Socket) : socket;
    };
    connecting.createConnection = (options, done) => void connect(options).then((socket) => done(null, socket), done);
    return agent;
  }

  private async proxyAgent(secure: boolean, proxy: string): Promise<http.Agent> {
    if (!/^https?:\/\//i.test(proxy) || !URL.canParse(proxy)) {
      throw new PyError(`the proxy ${proxy} cannot be used`, "only http:// and https:// proxies are supported");
    }
    const options = {
      keepAlive: true,
      autoSelectFamilyAttemptTimeout: PROXY_ADDRESS_TIMEOUT_MS,
      ...(proxy.startsWith("https:") && { secureContext: await this.secureContext() }),
    };
    if (secure) return new (await import("https-proxy-agent")).HttpsProxyAgent(proxy, options);
    return new (await import("http-proxy-agent")).HttpProxyAgent(proxy, options);
  }
}
