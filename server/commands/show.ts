import { FlightcaseError, suggestion } from '../../connectors/error.js';
import { tableOutcome } from '../change/statement.js';
import type { ShowCommand } from '../language/commands/show.js';
import { SYNTAX } from '../language/parser.js';
import { infoQuery } from '../query/info-tables.js';
import type { Handlers } from './handler.js';
import { runQuery } from './query.js';

export const SHOW_HANDLERS: Handlers<ShowCommand> = {
  show: { isQuery: true, run: ({ topic }, statement) => runQuery(infoQuery(topic), statement) },

  syntax: {
    isQuery: true,
    async run({ command = '' }, statement) {
      const wordsOf = (text: string): string[] => text.match(/[A-Z]+/g) ?? [];
      const wanted = wordsOf(command.toUpperCase());
      const matching = (text: (row: (typeof SYNTAX)[number]) => string): typeof SYNTAX =>
        SYNTAX.filter((row) => wanted.every((word) => wordsOf(text(row)).includes(word)));
      const byOpening = matching((row) => row.opens);
      const rows = byOpening.length > 0 ? byOpening : matching((row) => row.form);
      if (rows.length === 0) {
        const hint =
          suggestion(
            command,
            SYNTAX.flatMap((row) => row.opens.split('|')),
          ) || ' SYNTAX alone lists them.';
        throw new FlightcaseError('not_found', `There is no command ${command}.${hint}`);
      }
      return tableOutcome(
        statement,
        { syntax: 'VARCHAR', description: 'VARCHAR' },
        rows.map((row) => [row.form, row.summary]),
      );
    },
  },
};
