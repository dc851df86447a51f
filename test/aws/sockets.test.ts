import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Agent, createServer } from 'node:http';
import { Scratch } from '../../common/scratch';
import { S3Store } from '../../lake/stores/s3/s3-store';
import { emulatorEnvironment } from '../services/aws-emulator';
import { until } from '../support/cli';
import { tempFolder } from '../support/files';
import { gate } from '../support/temporal';

// The SDK's `connectionTimeout` runs from the moment that a request reaches its agent, so none may queue there.
test('stalled downloads of two runs share one budget, queue in no agent, and leave room for small calls', async () => {
  const bodies = gate();
  let downloads = 0;
  const server = createServer((request, response) => {
    response.writeHead(200, { etag: 'v1', 'content-length': 2 }).write('o');
    if (!request.headers.range) return response.end('k');
    downloads++;
    return bodies.opened.then(() => response.end('k'));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  Object.assign(process.env, emulatorEnvironment(server.address().port));

  const { addRequest } = Agent.prototype;
  let queued = 0;
  const spy = jest.spyOn(Agent.prototype, 'addRequest').mockImplementation(function (request, ...rest) {
    addRequest.call(this, request, ...rest);
    if (Object.values(this.requests).flat().includes(request)) queued++;
  });
  const stores = [0, 1].map(() => new S3Store(new Scratch(tempFolder())));
  try {
    const copies = Array.from({ length: 7 * 16 }, (_, index) =>
      stores[index % 7 === 0 ? 1 : 0].localCopy({ location: `s3://lake/${index}`, size: 2, etag: 'v1' }),
    );
    await until(() => downloads >= 32, 'the first downloads');
    const documents = Promise.all(Array.from({ length: 200 }, (_, index) => stores[0].read(`s3://lake/d${index}`)));
    await Promise.race([documents, until(() => queued > 0 || downloads === copies.length, 'a verdict')]);
    expect({ queued, downloads }).toEqual({ queued: 0, downloads: 32 });

    bodies.open();
    expect((await Promise.all(copies)).map((copy) => readFileSync(copy, 'utf8'))).toEqual(copies.map(() => 'ok'));
    expect(queued).toBe(0);
  } finally {
    bodies.open();
    spy.mockRestore();
    stores.forEach((store) => store.close());
    server.close().closeAllConnections();
  }
});
