// Arrow IPC, as a file or a stream.
import { stat } from 'node:fs/promises';
import { FlightcaseError } from '../../../connectors/error.js';
import { writeArrowStream } from '../../executor/arrow-stream.js';
import type { Intake } from '../intake.js';
import type { Allowance } from '../packing/allowance.js';
import { uniqueNames } from '../typing/names.js';
import { shown } from '../wording.js';
import { feed } from './arrow-feed.js';
import { feedOnThread } from './feed-on-thread.js';
import { adjusted } from './parquet.js';

/** Up to this size a file is checked in less time than a thread takes to start. */
const SMALL_BYTES = 1024 * 1024;
/** A small file that unpacks to more than this goes to a thread after all. */
const SMALL_UNPACKED_BYTES = 16 * SMALL_BYTES;

export async function readArrow(path: string, intake: Intake, allowance: Allowance): Promise<string> {
  const { database, signal } = intake.context;
  const written = intake.temporary('parquet');
  const widened = new Set<number>();
  let isSmall = (await stat(path)).size <= SMALL_BYTES && allowance.bytes > SMALL_UNPACKED_BYTES;
  for (;;) {
    let names: string[] = [];
    let failure: unknown;
    const request = { path, widened, allowance: isSmall ? SMALL_UNPACKED_BYTES : allowance.bytes };
    const outcome = await (isSmall ? feed : feedOnThread)(request, async (offer) => {
      try {
        intake.checkWidth(offer.names.length);
        names = uniqueNames(offer.names);
        await writeArrowStream(database, offer.stream, written, { names, signal });
      } catch (error) {
        failure = error;
      }
    });
    intake.stopIfCancelled();
    if (outcome.inexact) {
      widened.add(outcome.inexact.column);
      intake.note(`Column ${shown(names[outcome.inexact.column] ?? '')}: ${outcome.inexact.notice}`);
    } else if (outcome.isOverAllowance) {
      if (!isSmall) throw allowance.exceeded();
      isSmall = false;
    } else if (outcome.failure) {
      throw intake.refusal(outcome.failure.clause, undefined, outcome.failure.code);
    } else if (failure) {
      throw failure instanceof FlightcaseError && failure.code === 'invalid'
        ? intake.refusal(failure.message)
        : failure;
    } else {
      if (outcome.isUnmarked)
        intake.note('The Arrow stream has no end marker, so it may have been cut short.');
      return adjusted(written, names, intake);
    }
  }
}
