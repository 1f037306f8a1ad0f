// A network with a round-trip time and a bandwidth, as a relay on loopback. It loses nothing and has no slow start.
import net from "node:net";

const SLICE = 16 * 1024;
const QUEUE_LIMIT = 128 * 1024;

/** Relays to `port`. All connections share the bandwidth toward the client equally. */
export async function startSlowLink(port, { roundTripMs, megabits }) {
  const bytesPerMs = (megabits * 1e6) / 8 / 1000;
  const flows = new Set();
  const travel = (deliver, delay = roundTripMs / 2) => setTimeout(deliver, delay);
  let [allowance, lastTick] = [0, performance.now()];

  const tick = () => {
    const now = performance.now();
    allowance += (now - lastTick) * bytesPerMs;
    lastTick = now;
    for (;;) {
      const flow = [...flows].find(({ queued }) => queued.length > 0);
      // An idle link saves nothing up.
      if (!flow) allowance = 0;
      if (!flow || allowance <= 0) return;
      const slice = flow.queued.subarray(0, SLICE);
      flow.queued = flow.queued.subarray(slice.length);
      allowance -= slice.length;
      travel(() => flow.client.write(slice));
      if (flow.queued.length < QUEUE_LIMIT) flow.upstream.resume();
      flows.delete(flow);
      flows.add(flow);
    }
  };
  const ticker = setInterval(tick, 1);

  const server = net.createServer({ noDelay: true }, (client) => {
    const upstream = net.connect({ port, host: "127.0.0.1", noDelay: true });
    const flow = { client, upstream, queued: Buffer.alloc(0) };
    flows.add(flow);
    // On loopback the client is connected at once, so its first bytes wait out TCP's handshake.
    client.pause();
    travel(() => client.resume(), roundTripMs);
    client.on("data", (bytes) => travel(() => upstream.write(bytes)));
    upstream.on("data", (bytes) => {
      flow.queued = Buffer.concat([flow.queued, bytes]);
      if (flow.queued.length >= QUEUE_LIMIT) upstream.pause();
    });
    client.on("close", () => flows.delete(flow) && upstream.destroy());
    for (const socket of [client, upstream]) socket.on("error", () => {});
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return {
    port: server.address().port,
    stop() {
      clearInterval(ticker);
      server.close();
    },
  };
}
