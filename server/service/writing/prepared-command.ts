import { FlightcaseError } from '../../../connectors/error.js';
import type { Command } from '../../language/parser.js';
import type { Parameter } from '../../sql/parameter.js';
import type { VisibleBundles } from '../bundles/visible-bundles.js';
import type { Request } from '../request.js';
import type { CommandOutcome } from './draft.js';
import { permissionOf } from './permission.js';
import type { Sender, Transactions } from './transactions.js';

/** A writer and what they may change. */
export interface Writer {
  sender: Sender;
  visible: VisibleBundles;
  transactions: Transactions;
  defaultSchema: string | undefined;
}

/** A command that a writer may run. Preparing it runs nothing. */
export class PreparedCommand {
  readonly kind = 'command';
  /** Whether it gives rows of its own, whose columns are known only once it has run. */
  readonly hasReport: boolean;

  constructor(
    private readonly command: Command,
    private readonly writer: Writer,
  ) {
    this.hasReport = permissionOf(command).reports ?? false;
  }

  async run(parameters: readonly Parameter[], { signal, facts }: Request): Promise<CommandOutcome> {
    if (parameters.length > 0)
      throw new FlightcaseError(
        'invalid',
        'A command takes no parameters. Write the values into it, or upload rows.',
      );
    const { command } = this;
    const { sender, visible, transactions, defaultSchema } = this.writer;
    const { followsDraft } = permissionOf(command);
    const outcome = await transactions.change(
      sender,
      (transaction) =>
        transaction.write(
          () => visible.toChange((followsDraft && transaction.draft?.served.schema) || defaultSchema),
          (draft) => draft.run(command, signal),
          signal,
        ),
      command.type === 'reset',
    );
    facts.written = outcome.affectedRows;
    return outcome;
  }
}
