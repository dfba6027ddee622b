import { abortError, FlightcaseError, systemCode } from '../../connectors/error.js';
import { formatNamed } from '../ingest/formats.js';
import { parseScript } from '../language/parser.js';
import type { Table } from '../output/writer.js';
import type { Session } from '../session/session.js';
import { clearProgress } from './report.js';

/** `table`, or the name of a file format that has a printer. */
export type Format = string;

const ROWS_ON_A_TERMINAL = 200;

async function* boxed(table: Table): AsyncGenerator<string> {
  const { boxedTable } = await import('../output/table.js');
  const { isTTY, columns } = process.stdout;
  yield* boxedTable(table, isTTY ? { columns: columns || 80, rows: ROWS_ON_A_TERMINAL } : undefined);
}

// `print` learns of a failure through its callback.
process.stdout.on('error', () => {});

/** Writes to standard output. False when the reader has left, as `head` does, which is no failure. */
export function print(piece: string | Uint8Array): Promise<boolean> {
  return new Promise((resolve, reject) => {
    process.stdout.write(piece, (cause) => {
      if (!cause || /^(EPIPE|ERR_STREAM_DESTROYED)$/.test(systemCode(cause) ?? '')) resolve(!cause);
      else reject(new FlightcaseError('unavailable', `Cannot write the rows: ${cause.message}.`, { cause }));
    });
  });
}

/** Runs statements up to the first error, and prints their rows. */
export async function runScript(
  session: Session,
  text: string,
  format: Format,
  signal: AbortSignal,
): Promise<void> {
  const printer = (await formatNamed(format)?.printer?.()) ?? boxed;
  for (const command of parseScript(text, session.configuration.limits)) {
    const { rows, failure } = await session.execute(command, { signal }).finally(clearProgress);
    if (!rows) continue;
    try {
      for await (const piece of printer(rows)) {
        if (signal.aborted) throw abortError(signal);
        if (!(await print(piece))) break;
      }
    } finally {
      await rows.close();
    }
    if (failure) throw failure;
  }
}
