// The ways in which a request fails, and which of them are worth another try.
import { PyError } from "../base/error";
import { errorCode } from "../system/files";

const TRANSIENT_STATUSES = [408, 429, 500, 502, 503, 504, 520, 522, 524, 527];
const INTERRUPTED = /^(ECONNRESET|ECONNABORTED|EPIPE|ERR_STREAM_PREMATURE_CLOSE|Z_(BUF|DATA)_ERROR|HPE_\w+)$/;
const NO_CONNECTION = /^(ECONNREFUSED|ENOTFOUND|EAI_\w+|E(NET|HOST)(UNREACH|DOWN)|EADDRNOTAVAIL|ETIMEDOUT)$/;
const NETWORK_HINT = "check the network and the proxy settings";

export function isTransient(status: number): boolean {
  return TRANSIENT_STATUSES.includes(status);
}

/** The server could not be reached, or `--offline` forbade trying. What is cached may stand in. */
export class Unreachable extends PyError {}

/** An answer other than the one that was wanted. */
export class HttpError extends PyError {
  readonly isTransient: boolean;

  /** `retryAfter` is how many seconds the server asked us to wait. */
  constructor(
    url: string,
    readonly status: number,
    readonly retryAfter = 0,
  ) {
    const hint = "check the user and password, in the URL, in ~/.netrc or in the keyring";
    super(`${url} answered with HTTP status ${status}`, status === 401 || status === 403 ? hint : "");
    this.isTransient = isTransient(status);
  }
}

/** A proxy's own refusal. Taken for the server's answer, its 404 would hand a package's name over to the next index. */
export class ProxyError extends PyError {
  constructor(
    proxy: string,
    target: URL,
    readonly status: number,
  ) {
    super(
      `the proxy ${proxy} refused to connect to ${target.host}, with HTTP status ${status}`,
      status === 407
        ? "put the user and password into the proxy's URL"
        : "check the proxy settings, or add that host to NO_PROXY",
    );
  }
}

/** The connection was made, and then nothing more came. */
export class Silence extends Error {}

/** Something that cut a body short without an error of the connection's. */
export function interruption(): Error {
  return Object.assign(new Error("the body is incomplete"), { code: "ERR_STREAM_PREMATURE_CLOSE" });
}

export type FailureKind = "no connection" | "interrupted" | "status";

/** Nothing for a failure that another try cannot mend. */
export function classifyFailure(error: unknown): FailureKind | undefined {
  if (error instanceof HttpError || error instanceof ProxyError)
    return isTransient(error.status) ? "status" : undefined;
  if (error instanceof Silence || INTERRUPTED.test(errorCode(error))) return "interrupted";
  // A firewall or a sandbox refuses with codes that files have too.
  const isConnecting = (error as NodeJS.ErrnoException | undefined)?.syscall === "connect";
  return isConnecting || NO_CONNECTION.test(errorCode(error)) ? "no connection" : undefined;
}

/** The error to show once no more tries are made. */
export function explainFailure(error: unknown, url: string): Error {
  const { message } = error as Error;
  const kind = classifyFailure(error);
  if (error instanceof ProxyError && kind) return new Unreachable(message, error.hint);
  if (kind === "no connection" || error instanceof Silence)
    return new Unreachable(`could not fetch ${url}: ${message || errorCode(error)}`, NETWORK_HINT);
  if (kind === "interrupted")
    return new Unreachable(`could not fetch ${url}: the connection was cut off`, NETWORK_HINT);
  if (!/CERT|SSL|TLS|SIGNATURE|EPROTO/.test(errorCode(error))) return error as Error;
  return new PyError(
    `could not make a secure connection for ${url}: ${message.trim()}`,
    "if your network has a certificate authority of its own, name its file in SSL_CERT_FILE or pip's `cert`",
  );
}
