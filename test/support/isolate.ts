// Runs before every test file. No test sees the developer's configuration or credentials, and no client's default
// reaches for a cloud metadata service.
//
// Files may follow one another in one process, so this also undoes what the last one left: variables, the current
// folder, a false clock, and the state of the tests' own modules. The product's modules stay loaded. Among them is
// the library's pool of threads, which the first bundle of a process sizes: a file that needs another size, or a
// product that has not run yet, belongs in OWN_PROCESS of vitest.config.ts.
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, inject, vi } from 'vitest';

// Each file must evaluate the support modules anew, since they register their clean-up as they load.
vi.resetModules();

const before = { cwd: process.cwd(), env: { ...process.env } };

for (const name of Object.keys(process.env)) {
  if (/^(FLIGHTCASE|AWS|GOOGLE|AZURE|KAGGLE)_/.test(name)) delete process.env[name];
}

const root = mkdtempSync(join(inject('temporaryFolder'), 'file-'));
Object.assign(process.env, {
  TMPDIR: root,
  FLIGHTCASE_HOME: join(root, 'home'),
  AWS_EC2_METADATA_DISABLED: 'true',
  METADATA_SERVER_DETECTION: 'none',
  NO_GCE_CHECK: 'true',
});

afterAll(() => {
  vi.useRealTimers().unstubAllEnvs().unstubAllGlobals();
  process.chdir(before.cwd);
  for (const name of Object.keys(process.env)) if (!(name in before.env)) delete process.env[name];
  Object.assign(process.env, before.env);
  rmSync(root, { recursive: true, force: true });
});
