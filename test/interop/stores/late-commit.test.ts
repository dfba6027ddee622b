import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { request as send } from 'node:http';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { openStore } from '../../../connectors/stores/open-store.js';
import { FILES, outcomeIn, RIVAL, VERSIONS, WORK } from '../../bundle/late-commit-case.js';
import { settingsWith } from '../../connectors/stores/fixtures.js';
import { webServer } from '../../connectors/stores/web-server.js';
import { newBundle } from '../../support/bundle.js';
import { MAIN } from '../../support/command.js';
import type { Emulator } from '../servers/emulator.js';
import { startMoto } from '../servers/moto.js';

let moto: Emulator;

beforeAll(async () => {
  moto = await startMoto();
  for (const [name, value] of Object.entries(moto.env)) vi.stubEnv(name, value);
});

afterAll(async () => {
  vi.unstubAllEnvs();
  await moto?.stop();
});

async function copyTo(url: string): Promise<void> {
  const store = await openStore(url, await settingsWith());
  const paths = readdirSync('b', { recursive: true, encoding: 'utf8' });
  const files = paths.filter((path) => statSync(`b/${path}`).isFile());
  await Promise.all(files.map((path) => store.write(path, readFileSync(`b/${path}`))));
}

test.each(['killed', 'refused'])(
  'a tagged commit that has lost a race is %s at each write to S3',
  async (fault) => {
    await newBundle(FILES, VERSIONS);
    let [writes, at] = [0, 0];
    let kill = () => {};
    const proxy = await webServer((response, { method, url, headers, body }) => {
      if (writes === 0 && url.includes(RIVAL))
        return response.writeHead(404).end('<Error><Code>NoSuchKey</Code></Error>');
      const isStruck = (method === 'PUT' || method === 'DELETE') && ++writes === at;
      if (isStruck && fault === 'refused')
        return response.writeHead(403).end('<Error><Code>AccessDenied</Code></Error>');
      const { expect: _, ...passed } = headers;
      send(moto.endpoint + url, { method, headers: passed }, (answer) => {
        if (isStruck) kill();
        else answer.pipe(response.writeHead(answer.statusCode ?? 500, answer.headers));
      }).end(body);
    });
    const outcomes = new Set();
    do {
      const url = `${moto.root}/${fault}-${++at}`;
      await copyTo(url);
      writes = 0;
      const env = { ...process.env, FLIGHTCASE_S3_ENDPOINT: proxy.url };
      const child = spawn(process.execPath, [MAIN, 'sql', url, '-c', `EXTEND; ${WORK}`], {
        env,
        stdio: 'ignore',
      });
      kill = () => child.kill('SIGKILL');
      const [status] = await once(child, 'close');
      const outcome = await outcomeIn(url);
      if (status !== null) expect(outcome, `write ${at}`).toBe(status === 0 ? 'new' : 'old');
      outcomes.add(outcome);
      // The last round has no write left to strike at.
    } while (writes >= at);
    expect([...outcomes]).toEqual(['old', 'new']);
    expect(proxy.seen.filter(({ method, url }) => method === 'PUT' && url.includes(RIVAL))).not.toEqual([]);
  },
);
