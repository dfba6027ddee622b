// `npm run build`. It does nothing when `dist` is exactly what these sources gave last time, so every script
// that needs `dist` can call it. Otherwise it starts from an empty `dist`, where no file outlives its source.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** Holds the digests of the last build's inputs and of its outputs. */
const STAMP = join('dist', '.built');

const folderOf = (name) => dirname(createRequire(import.meta.url).resolve(`${name}/package.json`));
const [typescript, ssh2] = ['typescript', 'ssh2'].map(folderOf);

function filesIn(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (!entry.isDirectory()) return [path];
    return entry.name === 'node_modules' ? [] : filesIn(path);
  });
}

function digest(files) {
  const hash = createHash('sha256');
  for (const file of files.sort()) hash.update(`\0${file}\0`).update(readFileSync(file));
  return hash.digest('hex');
}

/**
 * As a dependency, ssh2 would download Node's headers and compile two optional add-ons on each user's machine,
 * and a package cannot turn that off. So its JavaScript ships in ours, unchanged, as `#ssh2`.
 */
function copySsh2() {
  const addOn = join(ssh2, 'lib/protocol/crypto');
  const isAddOn = (path) => path.startsWith(join(addOn, '/')) && !path.endsWith('poly1305.js');
  for (const part of ['package.json', 'LICENSE', 'lib']) {
    const options = { recursive: true, filter: (path) => !isAddOn(path) };
    cpSync(join(ssh2, part), join('dist/vendor/ssh2', part), options);
  }
}

const inputs = digest([
  ...['server', 'connectors', 'sdk/typescript', 'scripts'].flatMap(filesIn),
  ...['.', typescript, ssh2].map((folder) => join(folder, 'package.json')),
  'tsconfig.json',
]);
const stamp = () => `${inputs} ${digest(filesIn('dist').filter((file) => file !== STAMP))}\n`;

if (!existsSync(STAMP) || readFileSync(STAMP, 'utf8') !== stamp()) {
  rmSync('dist', { recursive: true, force: true });
  const { status } = spawnSync(process.execPath, [join(typescript, 'bin/tsc')], { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
  chmodSync('dist/server/cli/main.js', 0o755);
  copySsh2();
  writeFileSync(STAMP, stamp());
}
