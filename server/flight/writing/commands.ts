// A writer's commands, by the query path and by the update path.

import { FlightcaseError } from '../../../connectors/error.js';
import type { Prepared } from '../../service/client.js';
import { notACommand } from '../../service/statement-rights.js';
import type { CommandOutcome } from '../../service/writing/draft.js';
import type { PreparedCommand } from '../../service/writing/prepared-command.js';
import type { Parameter } from '../../sql/parameter.js';
import type { Context } from '../context.js';
import type { Flight } from '../flight.js';
import { encode, type Messages } from '../messages.js';

/** Arrow's JavaScript is slow to load, and a server may never need it. */
const receipts = (): Promise<typeof import('./receipts.js')> => import('./receipts.js');

/** Runs a command now, since its client may never fetch the result. */
export async function commandFlight(
  command: PreparedCommand,
  parameters: readonly Parameter[],
  context: Context,
): Promise<Flight> {
  const outcome = await run(command, parameters, context);
  return { ...(await receipts()).outcomeFlight(outcome), isFinished: true };
}

/** What a command will give, without running it. */
export async function commandSchema({ hasReport }: PreparedCommand): Promise<Flight> {
  if (!hasReport) return (await receipts()).NO_RECEIPT;
  throw new FlightcaseError('unsupported', "This command's columns are known only once it has run.");
}

/** JDBC takes the update path for a statement without columns, and reads the true ones from the FlightInfo. */
export async function preparedCommand({
  hasReport,
}: PreparedCommand): Promise<Partial<Messages['ActionCreatePreparedStatementResult']>> {
  const { NO_COLUMNS, NO_RECEIPT } = await receipts();
  const { schema } = hasReport ? NO_RECEIPT : NO_COLUMNS;
  return { isUpdate: !hasReport, datasetSchema: schema, parameterSchema: NO_COLUMNS.schema };
}

/** Gives the metadata of the DoPut's result. */
export async function update(
  prepared: Prepared,
  parameters: readonly Parameter[],
  context: Context,
): Promise<Uint8Array> {
  if (prepared.kind === 'query') throw notACommand();
  // Never -1 for "unknown", which JDBC takes for a query, and so would run the command again.
  return encode('DoPutUpdateResult', {
    recordCount: (await run(prepared, parameters, context)).affectedRows,
  });
}

function run(
  command: PreparedCommand,
  parameters: readonly Parameter[],
  context: Context,
): Promise<CommandOutcome> {
  context.sessionHeaders.offerToWriter(context);
  return command.run(parameters, context.request);
}
