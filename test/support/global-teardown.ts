import { rmSync } from 'node:fs';

export default async function globalTeardown() {
  await globalThis.refineryTestServer.stop();
  rmSync(process.env.TEST_ROOT, { recursive: true, force: true });
}
