import { connect as openSocket } from 'node:net';
import { codeOf, messageOf, RefineryError } from '../../common/errors';

const SOCKET_TIMEOUT_MS = 3000;
const PATIENCE_SECONDS = 60;
const DEADLINE_EXCEEDED = 4;

/** The kernel accepts a connection even while the server's process gets no time, so this tells busy from absent. */
function isListening(address: string): Promise<boolean> {
  const [, host = address, port = '7233'] = /^\[?(.*?)\]?:(\d+)$/.exec(address) ?? [];
  return new Promise((resolve) => {
    const socket = openSocket(Number(port), host);
    const end = (answer: boolean): void => {
      clearTimeout(timer);
      socket.destroy();
      resolve(answer);
    };
    // After a stall of this process, timers run before the news of a connection does.
    const timer = setTimeout(() => setImmediate(end, false), SOCKET_TIMEOUT_MS);
    socket.once('connect', () => end(true)).once('error', () => end(false));
  });
}

/**
 * Connects, and waits for a server that is there but slow. `ping` makes one call with no retries, which fails at once
 * on a wrong certificate or key.
 */
export async function connectPatiently<Connection>(
  address: string,
  connect: () => Promise<Connection>,
  ping: (deadline: number) => Promise<unknown>,
): Promise<Connection> {
  const deadline = Date.now() + PATIENCE_SECONDS * 1000;
  const unreachable = (error: unknown): RefineryError =>
    new RefineryError(
      'service',
      `Cannot reach Temporal at ${address} (${messageOf(error)}). Check TEMPORAL_ADDRESS and the TLS and API key settings, or unset them to use a local server.`,
    );
  for (let attempt = 1; ; attempt++) {
    try {
      return await connect();
    } catch (error) {
      // A server that answers pings and still cannot be connected to is not merely slow.
      if (attempt > 3 || !(await isListening(address).catch(() => false))) throw unreachable(error);
    }
    await ping(deadline).catch((error: unknown) => {
      if (codeOf(error) !== DEADLINE_EXCEEDED) throw unreachable(error);
      throw new RefineryError(
        'service',
        `${address} accepts connections, but Temporal did not answer there in ${PATIENCE_SECONDS} seconds. Try again when the machine is less busy, or check TEMPORAL_ADDRESS.`,
      );
    });
  }
}
