import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { openBucket } from '#dist/connectors/stores/open-bucket.js';
import { behavesLikeAStore } from '../../connectors/stores/conformance.js';
import { collect, settingsWith } from '../../connectors/stores/fixtures.js';
import { eachEmulator } from './emulators.js';

eachEmulator((emulator) => {
  const newLocation = () => `${emulator().root}/my bundles/${randomUUID()}`;
  const open = async (url = emulator().root) => openBucket(url, await settingsWith());

  behavesLikeAStore(async () => ({ location: newLocation() }));

  test('a listing goes deep only when asked, leaves out folder markers, and agrees with stat', async () => {
    const bucket = await open();
    for (const key of ['tree/a.csv', 'tree/year=2026/b.csv', 'tree/empty/', 'trees.csv'])
      await bucket.put(key, Buffer.from(key.endsWith('/') ? '' : key));
    const list = async (recursive: boolean) => (await collect(bucket.list('tree/', { recursive }))).flat();
    expect((await list(true)).map(({ key }) => key)).toEqual(['tree/a.csv', 'tree/year=2026/b.csv']);
    const { version } = await bucket.stat('tree/a.csv');
    expect(await list(false)).toMatchObject([{ key: 'tree/a.csv', size: 10, version }]);
    expect(await bucket.stat('tree')).toBeUndefined();
  });

  test('a download starts where it is told, and refuses another version than it was asked for', async () => {
    const bucket = await open();
    const read = async (options: object) =>
      Buffer.concat(await collect<Uint8Array>(bucket.download('digits', options))).toString();
    await bucket.put('digits', Buffer.from('0123456789'));
    const { version } = await bucket.stat('digits');
    expect(await read({ start: 7, version })).toBe('789');
    expect(await read({ start: 10, version })).toBe('');
    await bucket.put('digits', Buffer.from('9876543210'));
    await expect(read({ version })).rejects.toMatchObject({ code: 'conflict' });
  });

  test('a missing bucket is an error, not an empty listing', async () => {
    const url = `${emulator().root}-missing`;
    const bucket = await open(url);
    await expect(collect(bucket.list('x/', { recursive: true }))).rejects.toThrow(
      `Cannot list ${url}/x/: there is no such bucket.`,
    );
    await expect(bucket.putIfAbsent('x', Buffer.from('x'))).rejects.toThrow('there is no such bucket');
  });
});
