import dns from "node:dns";
import net from "node:net";

/** How long an address is tried alone before the next joins in (RFC 8305). */
const HEAD_START_MS = 250;

/**
 * Connects to whichever of the host's addresses answers first. Node's own way gives an address up after 250 ms, which
 * fails on a slow link whose other addresses, such as IPv6 ones, lead nowhere.
 */
export async function connectToHost(name: string, port: number, timeLimitMs: number): Promise<net.Socket> {
  const waiting = net.isIP(name) ? [name] : await addressesOf(name);
  return new Promise((resolve, reject) => {
    const trying = new Set<net.Socket>();
    const failures: Error[] = [];
    let nextTurn: NodeJS.Timeout | undefined;
    const end = (winner: net.Socket | undefined, failure?: Error) => {
      clearTimeout(deadline);
      clearTimeout(nextTurn);
      for (const socket of trying) if (socket !== winner) socket.destroy();
      if (winner) resolve(winner);
      else reject(failure);
    };
    const tryNext = () => {
      clearTimeout(nextTurn);
      const host = waiting.shift();
      if (host === undefined) return trying.size === 0 && end(undefined, mostTelling(failures));
      const socket = net.connect({ host, port, noDelay: true });
      const fail = (error: Error) => {
        trying.delete(socket);
        failures.push(error);
        tryNext();
      };
      trying.add(socket.once("error", fail));
      socket.once("connect", () => end(socket.off("error", fail)));
      nextTurn = setTimeout(tryNext, HEAD_START_MS);
    };
    const deadline = setTimeout(() => end(undefined, connectTimeout(timeLimitMs)), timeLimitMs);
    tryNext();
  });
}

export function connectTimeout(timeLimitMs: number): Error {
  return Object.assign(new Error(`no connection after ${timeLimitMs / 1000} s`), { code: "ETIMEDOUT" });
}

/** A machine without IPv6 fails on those addresses in any case, which says nothing about the server. */
function mostTelling(failures: NodeJS.ErrnoException[]): Error | undefined {
  return failures.find(({ code }) => !/^(ENETUNREACH|EADDRNOTAVAIL|EAFNOSUPPORT)$/.test(code ?? "")) ?? failures[0];
}

/** In the system's order, but with IPv4 and IPv6 taking turns. */
async function addressesOf(name: string): Promise<string[]> {
  const found = await new Promise<dns.LookupAddress[]>((resolve, reject) =>
    dns.lookup(name, { all: true }, (error, addresses) => (error ? reject(error) : resolve(addresses))),
  );
  const rank = (entry: dns.LookupAddress) => found.filter(({ family }) => family === entry.family).indexOf(entry);
  return found.toSorted((a, b) => rank(a) - rank(b)).map(({ address }) => address);
}
