import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { openBucket } from '../../../connectors/stores/open-bucket.js';
import { conformance } from '../../connectors/conformance.js';
import { attach, contextFor, failure, fetchAll } from '../../connectors/fixtures.js';
import { eachEmulator } from '../stores/emulators.js';

eachEmulator((emulator) => {
  async function place() {
    const prefix = randomUUID();
    const bucket = await openBucket(emulator().root, (await contextFor()).settings);
    return {
      args: { url: `${emulator().root}/${prefix}` },
      put: (name: string, content: string | Buffer) => bucket.put(`${prefix}/${name}`, Buffer.from(content)),
      remove: (name: string) => bucket.delete(`${prefix}/${name}`),
    };
  }

  conformance('remote_dir', { connector: 'remote_dir', hasFiles: true, place });

  test('ATTACH finds an object or a glob, and passes over a bundle', async () => {
    const { args, put } = await place();
    for (const name of ['a b.csv', 'sales/_flightcase/00000001.yaml', 'sales/blocks/b.csv'])
      await put(name, 'x');
    for (const name of ['a b.csv', '**/*.csv', ''])
      expect(await attach(`${args.url}/${name}`)).toEqual({ [`${args.url}/a b.csv`]: 'x' });
  });

  test('a bucket that does not exist is an error, not an empty listing', async () => {
    expect(
      (await failure(fetchAll('remote_dir', { url: emulator().root.replace(/\w+$/, 'no-such-bucket') })))
        .message,
    ).toContain('no-such-bucket');
  });
});
