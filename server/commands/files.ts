import { resolve, sep } from 'node:path';
import picomatch from 'picomatch';
import { FlightcaseError, suggestion } from '../../connectors/error.js';
import { redact } from '../../connectors/net/redact.js';
import { isUrl } from '../../connectors/schemes.js';
import { counted } from '../bundle/describe.js';
import type { Origin } from '../bundle/model.js';
import { allBlocks, BASE_PACK, isRowByRow, rowsIn } from '../bundle/snapshot.js';
import { type Arrival, addArrivals } from '../change/arrival.js';
import { change, changeOnce } from '../change/change.js';
import { detach } from '../change/detach.js';
import { findPack } from '../change/find.js';
import type { Transaction } from '../change/transaction.js';
import { requireCastsHold } from '../change/validate.js';
import type { FileCommand } from '../language/commands/files.js';
import { explained } from '../query/reader-text.js';
import { readLocation } from '../sources/read-location.js';
import type { Options } from '../sql/options.js';
import type { Handlers } from './handler.js';

/** A location as the log and messages may show it: without a URL's login or query. */
export function shownLocation(location: string): string {
  return location.replace(/^([a-z][\w+.-]*:\/\/)(?:[^/]*@)?([^?#]*).*/is, '$1$2');
}

export async function attachLocation(
  transaction: Transaction,
  pack: number,
  location: string,
  options: Options,
): Promise<Arrival[]> {
  const arrivals = await readLocation(transaction, pack, location, options);
  const held = new Set(
    allBlocks(transaction.snapshot).flatMap((block) =>
      block.origins.map((o) => `${o.sourceHash} ${o.source}`),
    ),
  );
  const blocks = await addArrivals(transaction, pack, arrivals);
  for (const { origin } of arrivals) {
    if (held.has(`${origin.sourceHash} ${origin.source}`)) {
      transaction.notices.push(
        `${origin.source}: It was attached before with the same content, so its rows are now there twice.`,
      );
    }
  }
  const what = arrivals.length === 1 ? arrivals[0]?.origin.source : counted(arrivals.length, 'file');
  transaction.affectedRows = rowsIn(blocks);
  transaction.notices.push(`Attached ${counted(transaction.affectedRows, 'row')} from ${what}.`);
  return arrivals;
}

function isBelow(source: string, folder: string): boolean {
  if (isUrl(source)) return source.startsWith(redact(folder).replace(/\/?$/, '/'));
  return resolve(source).startsWith(resolve(folder) + sep);
}

/** Detaches a location by the name it was attached under, by another path to the same file, by its folder or by a glob. */
async function detachLocation(
  transaction: Transaction,
  location: string,
): Promise<(Origin & { pack: number })[]> {
  const sources = allBlocks(transaction.snapshot).flatMap((block) =>
    block.origins.map((origin) => origin.source),
  );
  const isSame = (source: string): boolean =>
    resolve(source) === resolve(location) || source === redact(location);
  const isWithin = (source: string): boolean => isBelow(source, location);
  const matches =
    location === '' ? isSame : ([isSame, isWithin].find((test) => sources.some(test)) ?? picomatch(location));
  const removed = await detach(
    transaction,
    ({ source, entry }) => matches(source) || `${source}/${entry}` === location,
  );
  if (removed.length === 0) {
    const hint = suggestion(location, sources) || ' SHOW BLOCKS lists what is.';
    throw new FlightcaseError('not_found', `${shownLocation(location)} is not attached.${hint}`);
  }
  transaction.affectedRows = rowsIn(removed);
  transaction.notices.push(`Detached ${counted(transaction.affectedRows, 'row')}.`);
  return removed;
}

export const FILE_HANDLERS: Handlers<FileCommand> = {
  attach: ({ location, pack, options }, statement) =>
    changeOnce(statement, `Attach ${shownLocation(location)}`, async (transaction) => {
      const { id } = findPack(transaction.snapshot, pack);
      const arrivals = await attachLocation(transaction, id, location, options);
      transaction.redo = async (again) => void (await addArrivals(again, id, arrivals));
    }),

  detach: ({ location }, statement) =>
    change(statement, `Detach ${shownLocation(location)}`, async (transaction) => {
      const removed = await detachLocation(transaction, location);
      if (isRowByRow(transaction.snapshot) && removed.every(({ pack }) => pack === BASE_PACK)) return;
      await explained(`Cannot detach ${shownLocation(location)}`, () => requireCastsHold(transaction));
    }),

  replace: ({ location, by, options }, statement) =>
    changeOnce(
      statement,
      `Replace ${shownLocation(location)} with ${shownLocation(by)}`,
      async (transaction) => {
        const packs = new Set((await detachLocation(transaction, location)).map(({ pack }) => pack));
        for (const pack of packs) await attachLocation(transaction, pack, by, options);
      },
    ),

  exportData: async (command, statement) => (await import('./export/data.js')).exportData(command, statement),

  exportBundle: async ({ path }, statement) =>
    (await import('./export/bundle.js')).exportBundle(path, statement),

  exportDelta: async (command, statement) =>
    (await import('./export/delta.js')).exportDelta(command, statement),
};
