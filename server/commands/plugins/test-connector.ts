// TEST CONNECTOR: what a fetch would find, read as a fetch would read it, and then thrown away.
import { checkArguments } from '../../../connectors/builtin/connectors.js';
import type { Connector, LocalFile, Location } from '../../../connectors/contract.js';
import { parseEntry } from '../../../connectors/runtimes/entry.js';
import { ANY_PLATFORM } from '../../../connectors/runtimes/platform.js';
import { concealedUrl } from '../../../connectors/secrets.js';
import { counted } from '../../bundle/describe.js';
import { type Outcome, type Statement, tableOutcome } from '../../change/statement.js';
import { Work } from '../../change/transaction.js';
import { ingest } from '../../ingest/ingest.js';
import type { PluginCommand } from '../../language/commands/plugins.js';
import { parquetFiles } from '../../snapshot-sql/scan-sql.js';
import { asArguments, findConnector, isPlugin, type Link, withConnection } from '../../sources/connector.js';
import { connectorFrom } from '../../sources/plugin-connector.js';
import { formatType } from '../../sql/type.js';
import { temporaryCode } from './import.js';

type Test = Extract<PluginCommand, { type: 'testConnector' }>;
type Finding = [section: string, key: string, value: string | null];

const SHOWN_LOCATIONS = 20;
const SHOWN_ROWS = 5;

export async function testConnector(
  { connector: given, options }: Test,
  statement: Statement,
): Promise<Outcome> {
  const work = await Work.start(statement);
  const isBuiltin = 'name' in given && !isPlugin(given.name);
  const args = isBuiltin ? await checkArguments(given.name, asArguments(options)) : asArguments(options);
  const connector = await ('name' in given
    ? findConnector(given.name, work)
    : connectorAt(given.entry, work));
  const findings = await withConnection(
    work,
    { isOwn: true },
    (context) => connector.connect(args, context),
    async (link): Promise<Finding[]> => {
      const found = await link.connection.discover([]);
      return [
        ['discover', 'locations', String(found.length)],
        ...found.slice(0, SHOWN_LOCATIONS).map((each): Finding => ['discover', each.location, factsOf(each)]),
        ...(found[0] ? await contentOf(found[0], link, work) : []),
      ];
    },
  );
  const columns = { section: 'VARCHAR', key: 'VARCHAR', value: 'VARCHAR' };
  return tableOutcome(statement, columns, [...findings, ['result', 'status', 'passed']]);
}

function connectorAt(entry: string, work: Work): Promise<Connector> {
  const code = temporaryCode(parseEntry(entry));
  return connectorFrom({ role: 'connector', name: code.entry, platform: ANY_PLATFORM, ...code }, work);
}

function factsOf({ version, numRows }: Location): string | null {
  const facts = [version && `version ${version}`, numRows !== undefined && counted(numRows, 'row')];
  return facts.filter(Boolean).join(', ') || null;
}

async function contentOf(location: Location, link: Link, work: Work): Promise<Finding[]> {
  const data = await link.connection.data(location);
  const url = await link.connection.stableUrl?.(location);
  const [file] = data.kind === 'files' ? data.files : [];
  return [
    ['data', 'location', location.location],
    ...(url ? [['data', 'stable_url', concealedUrl(url)] satisfies Finding] : []),
    ...(file ? await tableOf({ name: location.location, ...file }, link, work) : []),
  ];
}

async function tableOf(
  file: LocalFile & { name: string },
  { context }: Link,
  work: Work,
): Promise<Finding[]> {
  const { bundle, signal } = work;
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
    ...columns.map(({ name, type }): Finding => ['schema', name, formatType(type)]),
    ...sample.map((text, i): Finding => ['sample', `row ${i + 1}`, text]),
  ];
}
