import { availableParallelism } from 'node:os';
import { dirname, join, relative, resolve } from 'node:path';
import { defineConfig, type Plugin } from 'vitest/config';
import { BaseSequencer, type ProjectConfig, type TestSpecification } from 'vitest/node';

const ROOT = import.meta.dirname;

/** Tests name the source, and get what was built from it, which Node runs faster than Vitest's own loader does. */
const built: Plugin = {
  name: 'built',
  enforce: 'pre',
  resolveId(name, importer) {
    const path = importer && name.startsWith('.') ? relative(ROOT, resolve(dirname(importer), name)) : '';
    return /^(server|connectors|sdk.typescript)[/\\].*\.js$/.test(path)
      ? join(ROOT, 'dist', path)
      : undefined;
  },
};

/**
 * Unit tests share a few processes, since loading the product and starting its threads takes longer than most files
 * do. These files get a process each, since they replace a part of Node for all code that is loaded.
 */
const OWN_PROCESS = [
  // It counts and fails writes to the disk, and a late one of an earlier file would upset the count.
  'test/bundle/crash.test.ts',
  // A package that loads while `performance` is false keeps the false one.
  'test/flight/replicas.test.ts',
];

/** The files that take longest. They start first, so that no run ends with one of them running alone. */
const LONGEST = /\/(crash|examples|model|hot-tables|ranking|install|docker|replicas|databases)\.test\.ts$/;

class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    // A shared process ends when the next file is another project's, so those that share none go first.
    return (await super.sort(files)).sort(
      (a, b) =>
        Number(b.project.config.isolate) - Number(a.project.config.isolate) ||
        Number(LONGEST.test(b.moduleId)) - Number(LONGEST.test(a.moduleId)),
    );
  }
}

const project = (test: ProjectConfig) => ({
  plugins: [built],
  test: { setupFiles: ['test/support/isolate.ts'], server: { deps: { external: [/\/dist\//] } }, ...test },
});

const UNIT = {
  // These tests trust only their own certificates, and each process that they start would parse the others.
  env: { NODE_EXTRA_CA_CERTS: '' },
  testTimeout: 120_000,
  hookTimeout: 120_000,
};
const WITH_TOOLS = {
  // Python's packages are installed without byte code, and would otherwise be compiled at every start.
  env: { PYTHONDONTWRITEBYTECODE: '' },
  testTimeout: 600_000,
  hookTimeout: 1_200_000,
};

export default defineConfig({
  test: {
    // One more than there are cores, because tests also wait: for the disk, a time-out or a server.
    maxWorkers: Math.min(availableParallelism() + 1, 6),
    sequence: { sequencer: LongestFirst },
    globalSetup: ['test/support/temporary-folder.ts'],
    projects: [
      project({
        name: 'unit',
        include: ['test/**/*.test.ts'],
        exclude: ['test/interop/**', 'test/heavy/**', ...OWN_PROCESS],
        isolate: false,
        ...UNIT,
      }),
      project({ name: 'unit-isolated', include: OWN_PROCESS, ...UNIT }),
      project({ name: 'interop', include: ['test/interop/**/*.test.ts'], ...WITH_TOOLS }),
      project({ name: 'heavy', include: ['test/heavy/**/*.test.ts'], ...WITH_TOOLS }),
    ],
  },
});
