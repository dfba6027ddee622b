import type { Command } from '../language/parser.js';
import type { Handlers } from './handler.js';

export const QUERY_HANDLERS: Handlers<Extract<Command, { type: 'query' }>> = {
  query: {
    isQuery: true,
    async run({ sql }, { session, signal, parameters, progress }) {
      const { bundle } = session;
      const scope = { editions: [bundle.edition] };
      const onProgress = (fraction: number): void => progress('Running', fraction);
      return { rows: await (await bundle.queries()).stream(sql, scope, { signal, parameters, onProgress }) };
    },
  },
};
