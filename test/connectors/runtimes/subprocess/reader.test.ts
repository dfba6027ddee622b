import { Table, tableFromArrays, tableToIPC } from 'apache-arrow';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FailedCall, Fault } from '../../../../connectors/runtimes/subprocess/fault.js';
import { ReplyReader } from '../../../../connectors/runtimes/subprocess/reader.js';

const RUNS = { seed: 7, numRuns: 300 };

const sizes = fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1, maxLength: 8 });
const streams = fc
  .array(fc.array(fc.integer(), { minLength: 1 }), { minLength: 1, maxLength: 3 })
  .map((parts) => {
    const batches = parts.flatMap((part) => tableFromArrays({ n: Int32Array.from(part) }).batches);
    return { bytes: Buffer.from(tableToIPC(new Table(batches), 'stream')), rows: parts.flat().length };
  });

function cut(bytes: Buffer, lengths: number[]): Buffer[] {
  const pieces = [];
  for (let at = 0; at < bytes.length; at += pieces.at(-1)!.length) {
    pieces.push(bytes.subarray(at, at + lengths[pieces.length % lengths.length]!));
  }
  return pieces;
}

function readerOf(parts: Buffer[], lengths = [64], limit = 2 ** 31) {
  const pieces = cut(Buffer.concat(parts), lengths);
  return new ReplyReader(async () => pieces.shift(), limit);
}

const line = (message: object) => Buffer.from(`${JSON.stringify(message)}\n`);
const prefix = (length: number) => Buffer.from(length.toString(16).padStart(8, '0'), 'hex');
const framed = (bytes: Buffer) => Buffer.concat([prefix(bytes.length), bytes]);
const frameOf = (bytes: Buffer, chunks: number[] | null) =>
  chunks ? Buffer.concat([...cut(bytes, chunks).map(framed), prefix(0)]) : framed(bytes);
const drop = () => {};

test('replies and frames come out whole, however the pipe and the chunks cut them', async () => {
  const exchanges = fc.array(fc.tuple(fc.jsonValue(), streams, fc.option(sizes, { freq: 2 })), {
    maxLength: 3,
  });
  const property = fc.asyncProperty(exchanges, sizes, async (sent, lengths) => {
    const parts = sent.flatMap(([result, { bytes }, chunks], id) => [
      line({ id, result }),
      frameOf(bytes, chunks),
    ]);
    const reader = readerOf(parts, lengths);
    for (const [id, [result, { bytes, rows }, chunks]] of sent.entries()) {
      expect(JSON.stringify(await reader.reply(id))).toBe(JSON.stringify(result));
      const pieces: Buffer[] = [];
      expect(await reader.frame(chunks !== null, (piece) => pieces.push(piece))).toBe(rows);
      expect(Buffer.concat(pieces).equals(bytes)).toBe(true);
    }
    expect(await reader.rest()).toHaveLength(0);
  });
  await fc.assert(property, RUNS);
});

test('output that ends early is always a fault', async () => {
  const property = fc.asyncProperty(streams, fc.option(sizes), fc.nat(), async ({ bytes }, chunks, end) => {
    const whole = Buffer.concat([line({ id: 1, result: { ok: true } }), frameOf(bytes, chunks)]);
    const reader = readerOf([whole.subarray(0, end % whole.length)]);
    await expect(reader.reply(1).then(() => reader.frame(chunks !== null, drop))).rejects.toThrow(Fault);
  });
  await fc.assert(property, RUNS);
});

test('an error may stand in place of a frame or of any chunk, and the next reply is still read', async () => {
  const property = fc.asyncProperty(
    streams,
    sizes,
    fc.nat(4),
    sizes,
    async ({ bytes }, chunks, count, lengths) => {
      const error = line({ jsonrpc: '2.0', id: 1, error: { code: -32000, message: 'ran dry' } });
      const sent = cut(bytes, chunks).slice(0, count).map(framed);
      const reader = readerOf([...sent, error, line({ id: 2, result: 'pong' })], lengths);
      await expect(reader.frame(count > 0, drop)).rejects.toEqual(new FailedCall('failed: ran dry', -32000));
      expect(await reader.reply(2)).toBe('pong');
    },
  );
  await fc.assert(property, RUNS);
});

test('damaged or random output never throws anything but a fault', async () => {
  const damaged = fc
    .tuple(streams, fc.option(sizes), fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1 }))
    .map(([{ bytes }, chunks, changes]) => {
      const frame = frameOf(bytes, chunks);
      for (const [at, value] of changes) frame[at % frame.length] = value;
      return frame;
    });
  const messages = fc.record({ id: fc.jsonValue(), error: fc.jsonValue() }, { requiredKeys: [] }).map(line);
  const output = fc.oneof(damaged, messages, fc.uint8Array().map(Buffer.from));
  const property = fc.asyncProperty(output, sizes, fc.boolean(), async (bytes, lengths, isChunked) => {
    const reads = [readerOf([bytes], lengths).reply(1), readerOf([bytes], lengths).frame(isChunked, drop)];
    for (const outcome of await Promise.allSettled(reads)) {
      if (outcome.status === 'rejected') expect(outcome.reason).toBeInstanceOf(Fault);
    }
  });
  await fc.assert(property, { ...RUNS, numRuns: 2000 });
});

test('a frame whose length spells the start of a reply is still a frame', async () => {
  const reader = readerOf([Buffer.from('{"js'), Buffer.from([255, 255, 255, 255])], [1]);
  await expect(reader.frame(false, drop)).rejects.toThrow("of a frame's 2065853043 bytes");
});

test('an endless line stops at the limit', async () => {
  const reader = new ReplyReader(async () => Buffer.from('{{{{{{{{'), 1000);
  await expect(reader.reply(1)).rejects.toThrow('the limit is 1,000 bytes');
});

test('blank lines and CRLF are allowed, but not the reply to another call', async () => {
  const reader = readerOf([Buffer.from('\r\n\n{"id":1,"result":5}\r\n'), line({ id: 1, result: 6 })]);
  expect(await reader.reply(1)).toBe(5);
  await expect(reader.reply(2)).rejects.toThrow('another id');
});

test('text between two chunks is reported as text', async () => {
  const reader = readerOf([framed(Buffer.from([255, 255, 255, 255])), Buffer.from('50% done\n')]);
  await expect(reader.frame(true, drop)).rejects.toThrow('printed "50% done"');
});
