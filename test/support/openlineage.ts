import { once } from 'node:events';
import { createServer } from 'node:http';
import { resolveWorkerSettings } from '../../config/worker-settings';
import { Host } from '../../runtime/ports/ports';

/** A receiver on loopback, which the runs of the test file find through the standard variables. */
export function useLineageReceiver() {
  const receiver = { requests: [], take: () => receiver.requests.splice(0).map(({ event }) => event) };
  const server = createServer(async (request, response) => {
    const event = JSON.parse(Buffer.concat(await request.toArray()));
    receiver.requests.push({ url: request.url, authorization: request.headers.authorization, event });
    receiver.answer(response);
  });
  beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
  beforeEach(() => {
    receiver.requests = [];
    receiver.answer = (response) => response.writeHead(201).end();
    process.env.OPENLINEAGE_URL = `http://127.0.0.1:${server.address().port}/s3cr3t`;
    // The direct runner read its settings before the server had a port.
    const { openPorts } = Host.prototype;
    jest.spyOn(Host.prototype, 'openPorts').mockImplementation(function (...args) {
      this.settings.openLineage = resolveWorkerSettings({}).openLineage;
      return openPorts.apply(this, args);
    });
  });
  afterEach(() => {
    jest.restoreAllMocks();
    for (const name of Object.keys(process.env)) if (name.startsWith('OPENLINEAGE_')) delete process.env[name];
  });
  afterAll(() => void server.close().closeAllConnections());
  return receiver;
}
