// TEST CONNECTOR: what a fetch would find, read as a fetch would read it, and then thrown away.
import { checkArguments } from '../../../connectors/builtin/connectors.js';
import type { Connector, LocalFile, Location } from '../../../connectors/contract.js';
import { parseEntry } from '../../../connectors/runtimes/entry.js';
import { ANY_PLATFORM } from '../../../connectors/runtimes/platform.js';
import { concealedUrl } from '../../../connectors/secrets.js';
import { counted } from '../../bundle/describe.js';
import { type Outcome, type Statement, tableOutcome } from '../../change/statement.js';
import { Transaction } from '../../change/transaction.js';
import { ingest } from '../../ingest/ingest.js';
import type { PluginCommand } from '../../language/commands/plugins.js';
import { parquetFiles } from '../../snapshot-sql/scan-sql.js';
import {
  asArguments,
  findConnector,
  isPlugin,
  type OpenConnection,
  withConnection,
} from '../../sources/connector.js';
import { connectorFrom } from '../../sources/plugin-connector.js';
import { formatType } from '../../sql/type.js';
import { temporaryCode } from './import.js';

type TestCommand = Extract<PluginCommand, { type: 'testConnector' }>;
type ReportRow = [section: string, key: string, value: string | null];

const SHOWN_LOCATIONS = 20;
const SHOWN_ROWS = 5;

export async function testConnector(
  { connector: given, options }: TestCommand,
  statement: Statement,
): Promise<Outcome> {
  const transaction = await Transaction.start(statement);
  const isBuiltin = 'name' in given && !isPlugin(given.name);
  const args = isBuiltin ? await checkArguments(given.name, asArguments(options)) : asArguments(options);
  const connector = await ('name' in given
    ? findConnector(given.name, transaction)
    : connectorAt(given.entry, transaction));
  const findings = await withConnection(
    transaction,
    { isOwn: true },
    (context) => connector.connect(args, context),
    async (opened): Promise<ReportRow[]> => {
      const found = await opened.connection.discover([]);
      return [
        ['discover', 'locations', String(found.length)],
        ...found
          .slice(0, SHOWN_LOCATIONS)
          .map((each): ReportRow => ['discover', each.location, factsOf(each)]),
        ...(found[0] ? await contentOf(found[0], opened, transaction) : []),
      ];
    },
  );
  const columns = { section: 'VARCHAR', key: 'VARCHAR', value: 'VARCHAR' };
  return tableOutcome(statement, columns, [...findings, ['result', 'status', 'passed']]);
}

function connectorAt(entry: string, transaction: Transaction): Promise<Connector> {
  const code = temporaryCode(parseEntry(entry));
  return connectorFrom({ role: 'connector', name: code.entry, platform: ANY_PLATFORM, ...code }, transaction);
}

function factsOf({ version, numRows }: Location): string | null {
  const facts = [version && `version ${version}`, numRows !== undefined && counted(numRows, 'row')];
  return facts.filter(Boolean).join(', ') || null;
}

async function contentOf(
  location: Location,
  opened: OpenConnection,
  transaction: Transaction,
): Promise<ReportRow[]> {
  const data = await opened.connection.data(location);
  const url = await opened.connection.stableUrl?.(location);
  const [file] = data.kind === 'files' ? data.files : [];
  return [
    ['data', 'location', location.location],
    ...(url ? [['data', 'stable_url', concealedUrl(url)] satisfies ReportRow] : []),
    ...(file ? await tableOf({ name: location.location, ...file }, opened, transaction) : []),
  ];
}

async function tableOf(
  file: LocalFile & { name: string },
  { context }: OpenConnection,
  transaction: Transaction,
): Promise<ReportRow[]> {
  const { bundle, signal } = transaction;
  const database = await bundle.reader();
  const [table] = await ingest(
    { ...file, options: file.format ? { format: file.format } : {} },
    { database, scratch: context.scratch, limits: bundle.configuration.limits, signal },
  );
  if (!table) return [['data', 'rows', '0']];
  const rows = `SELECT * FROM ${parquetFiles([table.path])}`;
  const texts = async (sql: string): Promise<string[]> =>
    (await database.rows<{ text: string }>(sql, { signal })).map(({ text }) => text);
  const { columns } = await database.describe(rows, { signal });
  const [count = '0'] = await texts(`SELECT CAST(count(*) AS VARCHAR) AS text FROM (${rows})`);
  const sample = await texts(
    `SELECT to_json(__fc_row) AS text FROM (${rows} LIMIT ${SHOWN_ROWS}) AS __fc_row`,
  );
  return [
    ['data', 'rows', count],
    ...columns.map(({ name, type }): ReportRow => ['schema', name, formatType(type)]),
    ...sample.map((text, i): ReportRow => ['sample', `row ${i + 1}`, text]),
  ];
}
