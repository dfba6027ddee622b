import type { Outcome, Statement } from '../change/statement.js';
import type { Command } from '../language/parser.js';
import type { QueryRequest } from '../language/query-request.js';
import type { Handlers } from './handler.js';

export const QUERY_HANDLERS: Handlers<Extract<Command, { type: 'query' }>> = {
  query: { isQuery: true, run: ({ request }, statement) => runQuery(request, statement) },
};

/** Runs a query on the open bundle, with its uncommitted changes. */
export async function runQuery(request: QueryRequest, statement: Statement): Promise<Outcome> {
  const {
    session: { bundle },
    signal,
    parameters,
    progress,
  } = statement;
  const queries = await bundle.queries();
  const query = await queries.gate(request, signal);
  const onProgress = (fraction: number): void => progress('Running', fraction);
  return {
    rows: await queries.stream(query, { editions: [bundle.edition] }, { signal, parameters, onProgress }),
  };
}
