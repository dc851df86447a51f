import { mkdtempSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { LocalServer } from '../../runtime/temporal/local-server';
import { emulatorEnvironment } from '../services/aws-emulator';

/** Cuts the tests off from the developer's own services, and starts the Temporal server that they share. */
export default async function globalSetup() {
  const root = realpathSync(mkdtempSync(path.join(tmpdir(), 'refinery-test-')));
  for (const name of Object.keys(process.env)) {
    if (/^(AWS|TEMPORAL|REFINERY)_/.test(name) && name !== 'REFINERY_TEMPORAL_BIN') delete process.env[name];
  }
  const server = await LocalServer.start(path.join(root, 'temporal'), { taskQueue: 'unused', say: console.error });
  Object.assign(globalThis, { refineryTestServer: server });
  Object.assign(process.env, {
    TEST_ROOT: root,
    TEST_TEMPORAL_ADDRESS: server.info.address,
    TEMPORAL_CONFIG_FILE: path.join(root, 'absent'),
    REFINERY_HOME: path.join(root, 'home'),
    // Nothing listens on this port. Tests that need AWS start the emulator.
    ...emulatorEnvironment(9),
  });
}
