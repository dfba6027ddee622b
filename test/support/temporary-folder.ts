// Runs once, around all test files. Their temporary folders lie in this one, so that nothing stays behind when a
// file is skipped, its process is killed, or the product writes to an earlier file's folder.
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';

declare module 'vitest' {
  interface ProvidedContext {
    temporaryFolder: string;
  }
}

export default function setup(project: TestProject) {
  const path = mkdtempSync(join(tmpdir(), 'flightcase-test-'));
  // Some tests run a program as another user, who must be able to pass through.
  chmodSync(path, 0o711);
  project.provide('temporaryFolder', path);
  return () => rmSync(path, { recursive: true, force: true });
}
