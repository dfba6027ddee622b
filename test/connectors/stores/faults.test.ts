import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { openBucket } from '#dist/connectors/stores/open-bucket.js';
import { block, collect, settingsWith } from './fixtures.js';
import { type Answer, hangUp, reply, silence, webServer } from './web-server.js';

const SECRET = btoa('a secret of the test');
const XML = { 'content-type': 'application/xml' };

/** How each vendor is reached, and how it words the replies that differ. */
const VENDORS = [
  {
    root: 's3://cases',
    settings: (endpoint: string) => ({
      s3: {
        endpoint,
        region: 'us-east-1',
        access_key_id: 'id',
        secret_access_key: 'key',
        session_token: SECRET,
      },
    }),
    created: reply(200),
    exists: reply(412),
    // It is asked whether it honours conditions first: a write, a conditional write and a removal.
    proof: [reply(200), reply(412), reply(204)],
    page: (key: string, next = '') =>
      reply(
        200,
        `<ListBucketResult><IsTruncated>${!!next}</IsTruncated><NextContinuationToken>${next}</NextContinuationToken>
        <Contents><Key>${key}</Key><Size>1</Size></Contents></ListBucketResult>`,
        XML,
      ),
  },
  {
    root: 'gs://cases',
    settings: (endpoint: string) => ({ gcs: { endpoint, bearer_token: SECRET } }),
    created: reply(200),
    exists: reply(412),
    proof: [reply(200), reply(412), reply(204)],
    page: (name: string, nextPageToken?: string) =>
      reply(200, JSON.stringify({ kind: 'storage#objects', nextPageToken, items: [{ name, size: '1' }] })),
  },
  {
    root: 'az://cases',
    settings: (endpoint: string) => ({
      azure: { endpoint: `${endpoint}/account`, sas_token: `sig=${SECRET}` },
    }),
    created: reply(201),
    exists: reply(409, '', { 'x-ms-error-code': 'BlobAlreadyExists' }),
    proof: [],
    page: (key: string, next = '') =>
      reply(
        200,
        `<EnumerationResults><Blobs><Blob><Name>${key}</Name><Properties><Content-Length>1</Content-Length>
        <Last-Modified>Thu, 01 Jan 2026 00:00:00 GMT</Last-Modified></Properties></Blob></Blobs>
        <NextMarker>${next}</NextMarker></EnumerationResults>`,
        XML,
      ),
  },
];

/** Sends an object from the byte that was asked for, and hangs up after `most` bytes. */
function object(
  content: string,
  { version = '1', most = Infinity, ranges = true, stalls = false } = {},
): Answer {
  return (response, { headers }) => {
    const start = ranges ? Number(/\d+/.exec(String(headers.range ?? headers['x-ms-range']))?.[0] ?? 0) : 0;
    const rest = content.slice(start);
    response.writeHead(start ? 206 : 200, {
      etag: `"${version}"`,
      'x-goog-generation': version,
      'content-length': rest.length,
      ...(start && { 'content-range': `bytes ${start}-${content.length - 1}/${content.length}` }),
    });
    if (most >= rest.length) return response.end(rest);
    response.flushHeaders();
    response.write(rest.slice(0, most));
    if (!stalls) setTimeout(() => response.destroy(), 20);
  };
}

describe.each(VENDORS)('$root', ({ root, settings, created, exists, proof, page }) => {
  async function open(answers: Answer[]) {
    const { url, seen } = await webServer(...answers);
    const bucket = await openBucket(root, await settingsWith({ ...settings(url), http: { retries: 2 } }));
    return {
      bucket,
      seen,
      read: async () => Buffer.concat(await collect<Uint8Array>(bucket.download('a'))).toString(),
      create: () => bucket.putIfAbsent('a', Buffer.from('ours')),
      keys: async () =>
        (await collect<any>(bucket.list('', { recursive: true }))).flat().map(({ key }) => key),
    };
  }

  test('a broken download goes on where it stopped, for as long as it makes progress', async () => {
    const { read, seen } = await open([object('0123456789', { most: 2 })]);
    expect(await read()).toBe('0123456789');
    expect(seen.at(-1)!.headers.range ?? seen.at(-1)!.headers['x-ms-range']).toBe('bytes=8-');
  });

  test('a server that ignores the range repeats no byte', async () => {
    const { read } = await open([object('0123456789', { most: 4 }), object('0123456789', { ranges: false })]);
    expect(await read()).toBe('0123456789');
  });

  test('a body that keeps ending early is an error', async () => {
    const { read } = await open([object('0123456789', { most: 4 }), object('0123456789', { most: 0 })]);
    await expect(read()).rejects.toThrow(`Cannot read ${root}/a: the connection ended early.`);
  });

  test('two versions are never joined', async () => {
    const { read } = await open([object('0123456789', { most: 4 }), object('abcdefghij', { version: '2' })]);
    await expect(read()).rejects.toMatchObject({ code: 'conflict' });
  });

  test('a busy server is asked again, but not when it wants to be left alone for long', async () => {
    expect(await (await open([reply(503), reply(429), object('here')])).read()).toBe('here');
    const { read, seen } = await open([reply(503, '', { 'retry-after': '3600' })]);
    await expect(read()).rejects.toThrow('try again in 60 minutes');
    expect(seen).toHaveLength(1);
  });

  test('a cancelled download stops', async () => {
    const { bucket } = await open([object('0123456789', { most: 4, stalls: true })]);
    const stop = new AbortController();
    const chunks = bucket.download('a', { signal: stop.signal })[Symbol.asyncIterator]();
    await chunks.next();
    const next = chunks.next();
    setImmediate(() => stop.abort());
    await expect(next).rejects.toMatchObject({ code: 'cancelled' });
  });

  test('a conditional write whose reply is lost is ours if it has our content', async () => {
    expect(await (await open([...proof, hangUp, exists, object('ours')])).create()).toBe(true);
    expect(await (await open([...proof, reply(500), exists, object('theirs')])).create()).toBe(false);
    expect(await (await open([...proof, hangUp, hangUp, hangUp, object('ours')])).create()).toBe(true);
  });

  test('a conditional write is tried again after a 409 or a lost request', async () => {
    expect(await (await open([...proof, reply(409), hangUp, created])).create()).toBe(true);
  });

  test('a conditional write that cannot be read back says that it may have been written', async () => {
    await expect((await open([...proof, hangUp])).create()).rejects.toThrow('may have been written');
  });

  if (proof.length > 0)
    test('a server that ignores conditions is never sent a commit', async () => {
      const { create, seen } = await open([created]);
      await expect(create()).rejects.toThrow('ignores conditional writes');
      expect(seen.filter(({ body }) => body.includes('ours'))).toEqual([]);
    });

  test('a listing follows its pages, and tries a broken one again', async () => {
    const { keys, seen } = await open([page('a', 'second'), hangUp, page('b')]);
    expect(await keys()).toEqual(['a', 'b']);
    expect(seen[2].url).toContain('=second');
  });

  test.each([
    ['a page fails', [page('a', 'second'), reply(500)]],
    ['its pages go round in a circle', [page('a', 'second')]],
    ['a login page comes in its place', [reply(200, '<html><body>Log in</body></html>', XML)]],
    ['plain text comes in its place', [reply(200, 'Log in')]],
    ['the reply is empty', [reply(200)]],
  ])('a listing fails when %s', async (_case, answers) => {
    await expect((await open(answers)).keys()).rejects.toThrow(`Cannot list ${root}/: `);
  });

  test.each([403, 400, 200])(
    'a %i reply that echoes the request puts no secret in the error',
    async (status) => {
      const echo: Answer = (response, request) => {
        const words = `${decodeURIComponent(request.url)} ${Object.values(request.headers)}`.replaceAll(
          '&',
          ' ',
        );
        reply(status, `<Error><Code>No</Code><Message>${words}</Message></Error>`, XML)(response, request);
      };
      const { keys, seen } = await open([echo]);
      const error = await keys().catch((error) => error);
      expect(error.message).toContain(root);
      expect(inspect(seen)).toContain(SECRET.slice(0, -1));
      expect(inspect(error, { depth: 10 })).not.toContain(SECRET.slice(0, -1));
    },
  );

  test('a redirect is not followed', async () => {
    const other = await webServer(object('theirs'));
    await expect((await open([reply(307, '', { location: other.url })])).read()).rejects.toThrow('endpoint');
    expect(other.seen).toEqual([]);
  });
});

test('a write that times out is read back', async () => {
  const [{ root, settings, proof, exists }] = VENDORS;
  const { url } = await webServer(...proof, silence, exists, object('ours'));
  const bucket = await openBucket(root, await settingsWith({ ...settings(url), http: { timeout: 2 } }));
  expect(await bucket.putIfAbsent('a', Buffer.from('ours'))).toBe(true);
});

test('a download that stalls times out', async () => {
  const [{ root, settings }] = VENDORS;
  const { url } = await webServer(object('0123456789', { most: 4, stalls: true }));
  const bucket = await openBucket(
    root,
    await settingsWith({ ...settings(url), http: { timeout: 0.1, retries: 0 } }),
  );
  await expect(collect(bucket.download('a'))).rejects.toMatchObject({ code: 'timeout' });
});

describe('a large upload', () => {
  const large = () => block(Buffer.alloc((16 << 20) + 1)).localPath;

  test('is abandoned when a part fails, so that S3 keeps nothing', async () => {
    const [{ root, settings }] = VENDORS;
    const begun = '<InitiateMultipartUploadResult><UploadId>u1</UploadId></InitiateMultipartUploadResult>';
    const { url, seen } = await webServer(reply(200, begun), reply(403));
    const bucket = await openBucket(root, await settingsWith(settings(url)));
    await expect(bucket.upload('a', large())).rejects.toMatchObject({ code: 'denied' });
    expect(seen.filter(({ method }) => method === 'DELETE')).toMatchObject([
      { url: expect.stringContaining('uploadId=u1') },
    ]);
  });

  test('sends a part again when Google kept only some of it', async () => {
    const { root, settings } = VENDORS[1];
    const kept = (last: number) => reply(308, '', { range: `bytes=0-${last}` });
    const { url, seen } = await webServer(
      reply(200, '', { location: '/s' }),
      kept(9),
      kept(16777215),
      reply(200),
    );
    await (await openBucket(root, await settingsWith(settings(url)))).upload('a', large());
    expect(seen.slice(1).map(({ headers }) => headers['content-range'])).toEqual([
      'bytes 0-16777215/16777217',
      'bytes 0-16777215/16777217',
      'bytes 16777216-16777216/16777217',
    ]);
  });
});
