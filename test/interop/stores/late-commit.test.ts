import { readdirSync, readFileSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { openStore } from '../../../connectors/stores/open-store.js';
import { FILES, outcomeIn, RIVAL, VERSIONS, WORK } from '../../bundle/late-commit-case.js';
import { settingsWith } from '../../connectors/stores/fixtures.js';
import { newBundle } from '../../support/bundle.js';
import { startMoto } from '../servers/moto.js';
import { useEmulator } from './emulators.js';
import { struckCommand } from './struck-command.js';

const moto = useEmulator(startMoto);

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
    const command = await struckCommand(moto(), ({ method, url }) => {
      if (writes === 0 && url.includes(RIVAL)) return 'hide';
      if ((method !== 'PUT' && method !== 'DELETE') || ++writes !== at) return undefined;
      return fault === 'killed' ? 'kill' : 'refuse';
    });
    const outcomes = new Set();
    do {
      const url = `${moto().root}/${fault}-${++at}`;
      await copyTo(url);
      writes = 0;
      const status = await command.run('sql', url, '-c', `EXTEND; ${WORK}`);
      const outcome = await outcomeIn(url);
      if (status !== null) expect(outcome, `write ${at}`).toBe(status === 0 ? 'new' : 'old');
      outcomes.add(outcome);
      // The last round has no write left to strike at.
    } while (writes >= at);
    expect([...outcomes]).toEqual(['old', 'new']);
    expect(command.seen.filter(({ method, url }) => method === 'PUT' && url.includes(RIVAL))).not.toEqual([]);
  },
);
