// Unpacks .gz and .zst files, which hold one file each.

import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { FlightcaseError, messageOf, systemCode } from '../../../connectors/error.js';
import { loadZstd, ZstdStream } from '../../arrow/zstd.js';
import type { Intake } from '../intake.js';
import type { Allowance } from './allowance.js';
import type { Packing } from './packings.js';

type Codec = Exclude<Packing, 'zip'>;

function truncated(codec: Codec, intake: Intake): Error {
  return intake.refusal(`its ${codec} data ends too soon, so it is truncated. Get a whole copy.`);
}

async function* unzstd(chunks: AsyncIterable<Buffer>, intake: Intake): AsyncGenerator<Buffer> {
  await loadZstd();
  const stream = new ZstdStream();
  try {
    for await (const chunk of chunks) for (const part of stream.unpack(chunk)) yield Buffer.from(part);
  } catch (error) {
    const isDamaged = error instanceof FlightcaseError && error.code === 'invalid';
    throw isDamaged ? intake.refusal(`${error.message}. Get a sound copy.`) : error;
  } finally {
    stream.close();
  }
  if (!stream.isComplete) throw truncated('zstd', intake);
}

/** Gives the path of the file inside. */
export async function unpack(
  path: string,
  codec: Codec,
  intake: Intake,
  allowance: Allowance,
): Promise<string> {
  const inner = intake.temporary('unpacked');
  async function* metered(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      intake.stopIfCancelled();
      allowance.spend(chunk.length);
      yield chunk;
    }
  }
  const chunks = intake.chunks(path);
  try {
    if (codec === 'zstd') await pipeline(metered(unzstd(chunks, intake)), createWriteStream(inner));
    else await pipeline(chunks, createGunzip({ chunkSize: 256 * 1024 }), metered, createWriteStream(inner));
  } catch (error) {
    if (systemCode(error) === 'Z_BUF_ERROR') throw truncated(codec, intake);
    if (!systemCode(error)?.startsWith('Z_')) throw error;
    throw intake.refusal(`its gzip data is damaged (${messageOf(error)}). Get a sound copy.`);
  }
  return inner;
}
