import { chmodSync, existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { MAIN, run } from '../../support/command.js';
import { FlightClient } from '../../support/flight-client.js';
import { folder } from '../../support/folder.js';
import { startProgram } from '../../support/server.js';
import { cleanCopy, nodeRelease, ROOT, succeed } from './checkout.js';

async function tarball() {
  const [cwd, to] = [cleanCopy(), folder()];
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  await succeed('npm', ['pack', '--pack-destination', to], { cwd });
  return join(to, readdirSync(to)[0]!);
}

async function gitUrl() {
  const cwd = cleanCopy();
  const commit =
    'git -c user.name=test -c user.email=test@example.org -c commit.gpgsign=false commit -qm Copy';
  await succeed('sh', ['-ec', `git init -q; git add -A; ${commit}`], { cwd });
  return `git+file://${cwd}`;
}

const USER_FILES = {
  'package.json': '{ "type": "module" }',
  'orders.csv': 'id,amount\n1,50\n2,150\n',
  'tsconfig.json': JSON.stringify({
    compilerOptions: {
      strict: true,
      skipLibCheck: false,
      module: 'nodenext',
      target: 'es2022',
      types: ['node'],
    },
  }),
  'plugin.ts': `
    import { definePlugin, isMain, scalar, serve } from 'flightcase/sdk';
    const twice = scalar(['Int64'], 'Int64', (numbers) => Array.from(numbers, (n) => n * 2n));
    if (isMain(import.meta.url)) await serve(definePlugin({ functions: { twice } }));
    // @ts-expect-error
    export const wrong = () => definePlugin({ discover: 1 });`,
  'main.ts': `
    import { type Bundle, create } from 'flightcase';
    const bundle: Bundle = await create('typed', { allowExternalCode: true }).attach('orders.csv').commit('First');
    await bundle.sql("IMPORT TEMP FUNCTION my.* FROM 'ipc::node ./plugin.js'");
    const table = await bundle.query('SELECT max(my.twice(amount)) AS n FROM bundle').toTable();
    console.log(bundle.version, table.getChild('n')?.get(0));
    await bundle.close();
    // @ts-expect-error
    export const wrong: string = bundle.version;`,
};

/** Stands where node-gyp looks for its tools, and leaves a mark if it is called. */
function compilerTrap() {
  const trap = join(folder({ trap: '#!/bin/sh\ntouch "$0.called"\nexit 1\n' }), 'trap');
  chmodSync(trap, 0o755);
  const env = { NODE_GYP_FORCE_PYTHON: trap, CC: trap, CXX: trap };
  return { env, wasCalled: () => existsSync(`${trap}.called`) };
}

describe.each([
  ['a tarball', tarball],
  ['a git URL', gitUrl],
])('installed from %s', (_, source) => {
  const cwd = folder(USER_FILES);
  const command = join(cwd, 'node_modules/.bin/flightcase');
  const compiler = compilerTrap();

  beforeAll(async () => {
    await succeed('npm', ['install', await source()], { cwd, env: compiler.env });
  });

  test('it compiles nothing native', async () => {
    const { packages } = JSON.parse(readFileSync(join(cwd, 'package-lock.json'), 'utf8'));
    // The first only looks for its prebuilt add-on, and the second only reads versions.
    expect(Object.keys(packages).filter((name) => packages[name].hasInstallScript)).toEqual([
      'node_modules/koffi',
      'node_modules/protobufjs',
    ]);
    // To build from git, npm installs the development packages, and an older one runs their scripts despite `allowScripts`.
    const npm = await succeed('npm', ['--version']);
    if (source === tarball || npm.localeCompare('11.19', 'en', { numeric: true }) >= 0)
      expect(compiler.wasCalled()).toBe(false);
  });

  test('the command serves a bundle', async () => {
    await succeed(command, ['sql', '-c', "CREATE 'sales'; ATTACH 'orders.csv'; COMMIT 'First'"], { cwd });
    const server = await startProgram([command, 'serve', 'sales', '--port', '0'], { cwd });
    expect(await new FlightClient(server).query('SELECT max(amount) AS n FROM bundle')).toEqual([{ n: 150 }]);
    expect(await server.stop()).toBe(0);
  });

  test('the library and the SDK import with their types', async () => {
    await succeed(join(ROOT, 'node_modules/.bin/tsc'), [], { cwd });
    expect(await succeed(process.execPath, ['main.js'], { cwd })).toBe('1 300n\n');
  });

  test('it has every package that its code imports, however lazily', async () => {
    const dist = join(cwd, 'node_modules/flightcase/dist');
    const names = readdirSync(dist, { recursive: true, encoding: 'utf8' })
      .filter((file) => file.endsWith('.js') && !file.startsWith('vendor'))
      .flatMap((file) => [
        ...readFileSync(join(dist, file), 'utf8').matchAll(
          /(?:^(?:import|export) .* from |(?<![.#])\bimport\()'([^.'][^']*)'/gm,
        ),
      ])
      .map(([, name]) => name);
    expect(names).toEqual(expect.arrayContaining(['#ssh2', 'pg']));
    writeFileSync(join(dist, 'all.js'), [...new Set(names)].map((name) => `import '${name}';`).join('\n'));
    await succeed(process.execPath, [join(dist, 'all.js')]);
  });

  test('it writes a plug-in project', async () => {
    await succeed(command, ['new-connector', 'go', 'crm'], { cwd });
    const sdk = /=> "(.*)"/.exec(readFileSync(join(cwd, 'crm/go.mod'), 'utf8'))![1]!;
    expect(readdirSync(sdk)).toEqual(expect.arrayContaining(['go.mod', 'go.sum', 'serve.go']));
  });
});

test('a real Node 16 is told what it needs', async () => {
  expect(await run(nodeRelease(16), [MAIN, '--help'])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(
      /^Error: Flightcase needs Node.js 20.18.1 or later, and this is 16.20.2\. .*\n$/,
    ),
  });
});
