import { afterAll, beforeAll, describe, vi } from 'vitest';
import { startAzurite } from '../servers/azurite.js';
import type { Emulator } from '../servers/emulator.js';
import { startGcs } from '../servers/gcs.js';
import { startMoto } from '../servers/moto.js';

/** Starts an emulator for the tests of the file or group that calls this. They run with its variables set. */
export function useEmulator(start: () => Promise<Emulator>): () => Emulator {
  let emulator: Emulator;
  beforeAll(async () => {
    emulator = await start();
    for (const [name, value] of Object.entries(emulator.env)) vi.stubEnv(name, value);
  });
  afterAll(async () => {
    vi.unstubAllEnvs();
    await emulator?.stop();
  });
  return () => emulator;
}

/** Defines tests once for each object store. */
export function eachEmulator(define: (emulator: () => Emulator) => void) {
  describe.each([
    ['S3', startMoto],
    ['Azure', startAzurite],
    ['Google Cloud Storage', startGcs],
  ])('%s', (_name, start) => {
    define(useEmulator(start));
  });
}
