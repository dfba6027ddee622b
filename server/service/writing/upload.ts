// An upload goes to disk as it comes, and joins the draft only when it is whole.
import { open, rm } from 'node:fs/promises';
import { abortError, FlightcaseError } from '../../../connectors/error.js';
import type { Scratch } from '../../edition/scratch.js';
import { type Destination, packOf } from '../../sources/upload.js';
import { CATALOG } from '../../sql/catalog.js';
import { named, sameName } from '../../sql/name.js';
import type { ServedBundle } from '../bundles/served-bundle.js';
import type { Request } from '../request.js';
import type { Draft } from './draft.js';
import type { Writer } from './prepared-command.js';

export interface Upload extends Omit<Destination, 'table'> {
  /** The parts of `table`, `schema.table`, or a schema alone for its `bundle`, each with or without the catalog. */
  name: readonly string[];
  /** An Arrow IPC stream, some pieces at a time. The next are not asked for until the last are on disk. */
  stream: AsyncIterable<Uint8Array[]>;
}

/** Where uploads wait, and how large one may be. */
export interface Spool {
  scratch: Scratch;
  maxBytes: number;
}

/** Gives the number of rows that were sent. */
export function receive(upload: Upload, writer: Writer, spool: Spool, request: Request): Promise<number> {
  const { name, ifMissing, ifPresent, stream } = upload;
  const { signal, facts } = request;
  return writer.transactions.change(writer.sender, async (transaction) => {
    const [served, table] = targetOf(name, writer, transaction.draft);
    const destination = { table, ifMissing, ifPresent };
    // What is sure to be refused need not be sent first.
    transaction.requireFree(served);
    if (!transaction.draft) await served.refresh();
    served.requireChangeable();
    packOf((transaction.draft?.edition ?? served.newest).snapshot, destination);

    const path = spool.scratch.newPath('.arrows');
    try {
      // Outside the transaction's turn, so that an upload which its client has abandoned holds up no rollback.
      await store(stream, path, spool.maxBytes);
      if (signal.aborted) throw abortError(signal);
      const add = (draft: Draft): Promise<number> => draft.upload(path, destination, signal);
      facts.written = await transaction.write(() => served, add, signal);
      return facts.written;
    } finally {
      await rm(path, { force: true });
    }
  });
}

function targetOf(
  name: readonly string[],
  { visible, defaultSchema }: Writer,
  draft: Draft | undefined,
): [ServedBundle, table: string] {
  const [first = '', ...rest] = name.length > 1 && sameName(name[0] ?? '', CATALOG) ? name.slice(1) : name;
  if (rest.length > 0) return [visible.toChange(first), rest.join('.')];
  const home = visible.toChange(defaultSchema);
  const isOwn = sameName(first, 'bundle') || named((draft?.edition ?? home.newest).snapshot.packs, first);
  const other = visible.named(first);
  return other && !isOwn ? [other, 'bundle'] : [home, first];
}

async function store(stream: Upload['stream'], path: string, maxBytes: number): Promise<void> {
  const file = await open(path, 'wx');
  let size = 0;
  try {
    for await (const pieces of stream) {
      const length = pieces.reduce((sum, piece) => sum + piece.length, 0);
      size += length;
      if (size > maxBytes) {
        const limit = maxBytes.toLocaleString('en-US');
        throw new FlightcaseError(
          'limit',
          `The upload is too large: the limit is ${limit}, set by server.max_upload_bytes.`,
        );
      }
      const written = await file.writev(pieces).catch((cause: unknown) => Promise.reject(noRoom(cause)));
      if (written.bytesWritten < length) throw noRoom();
    }
  } finally {
    await file.close();
  }
}

function noRoom(cause?: unknown): FlightcaseError {
  return new FlightcaseError('unavailable', 'The server could not store the upload. Its disk may be full.', {
    cause,
  });
}
