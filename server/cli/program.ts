// The commands and their flags. Each command loads its own code, so that --help and mistakes answer at once.

import { Command, CommanderError, Option } from 'commander';
import { FILE_FORMATS } from '../ingest/formats.js';
import { defineCheck } from './check-command.js';
import { MANIFEST } from './manifest.js';
import { defineMcp } from './mcp-command.js';
import { addCommonOptions, wholeNumber } from './options.js';
import { reportError } from './report.js';
import { defineHashPassword, defineServe } from './serve-command.js';

export const program = new Command('flightcase')
  .description('Versioned, self-describing datasets, served over Arrow Flight SQL.')
  .version(MANIFEST.version)
  .showHelpAfterError('Add --help to see how it is used.')
  .hook('preAction', async () => void (await import('../engine/platform.js')))
  .exitOverride();

defineServe(addCommonOptions(program.command('serve')));

addCommonOptions(program.command('sql'))
  .description('run statements on a bundle, or open a shell')
  .argument('[bundle]', 'a path or URL to open; without one, a temporary bundle')
  .addOption(
    new Option('-c, --command <sql>', 'the statements to run, separated by semicolons').conflicts('file'),
  )
  .option('-f, --file <file>', 'a file that holds them; by default, standard input')
  .option('--at <version>', 'open the bundle as it was at this version', wholeNumber)
  .addOption(
    new Option('--format <format>', 'how rows are printed')
      .choices(['table', ...FILE_FORMATS.filter(({ printer }) => printer).map(({ name }) => name)])
      .default('table'),
  )
  .action(async (bundle, options) => (await import('./sql.js')).runSql(bundle, options));

defineCheck(addCommonOptions(program.command('check')));
defineMcp(addCommonOptions(program.command('mcp')));

addCommonOptions(program.command('backup'))
  .description('copy a bundle with its history; run again, it copies only what is new')
  .argument('<bundle>', 'its path or URL')
  .argument('<destination>', 'a folder, or an s3://, gs:// or az:// URL')
  .action(async (bundle, destination, options) =>
    (await import('./backup.js')).runBackup(bundle, destination, options),
  );

addCommonOptions(program.command('new-connector'))
  .description('write a plug-in project that is ready to build')
  .argument('<language>', 'typescript, python, go, rust or java')
  .argument('<folder>', 'a new or empty folder')
  .action(async (language, folder) => (await import('./new-connector.js')).newConnector(language, folder));

defineHashPassword(addCommonOptions(program.command('hash-password')));

/** Does what the process's arguments say, and sets its exit status. */
export async function runProgram(): Promise<void> {
  try {
    await program.parseAsync();
  } catch (error) {
    process.exitCode = error instanceof CommanderError ? (error.exitCode === 0 ? 0 : 2) : reportError(error);
  }
}
