import { type Table, tableFromArrays } from 'apache-arrow';
import type { ServeOptions } from '../../server/index.js';
import { command, decode, FlightClient, flightDataOf, pack, unpack } from '../support/flight-client.js';
import { bundleOf, served } from './bundles.js';

export const ORDERS = 'id,amount\n1,10\n2,20\n';

export const orders = (...ids: number[]): Table =>
  tableFromArrays({
    id: BigInt64Array.from(ids, BigInt),
    amount: BigInt64Array.from(ids, (id) => BigInt(id * 10)),
  });

export class WriterClient extends FlightClient {
  async update(query: string, transactionId?: Buffer): Promise<number> {
    return countOf(await this.put(command('CommandStatementUpdate', { query, transactionId })));
  }

  async ingest(rows: Table, ifExists = 'APPEND', ifNotExist = 'FAIL', more: object = {}): Promise<number> {
    const tableDefinitionOptions = {
      ifExists: `TABLE_EXISTS_OPTION_${ifExists}`,
      ifNotExist: `TABLE_NOT_EXIST_OPTION_${ifNotExist}`,
    };
    const descriptor = command('CommandStatementIngest', {
      table: 'bundle',
      tableDefinitionOptions,
      ...more,
    });
    return countOf(await this.put(descriptor, flightDataOf(rows)));
  }

  async begin(): Promise<Buffer> {
    const body = await this.action('BeginTransaction', pack('ActionBeginTransactionRequest'));
    return unpack('ActionBeginTransactionResult', body).transactionId;
  }

  async end(transactionId: Buffer, how: 'COMMIT' | 'ROLLBACK'): Promise<void> {
    const request = { transactionId, action: `END_TRANSACTION_${how}` };
    await this.action('EndTransaction', pack('ActionEndTransactionRequest', request));
  }

  async ids(table = 'bundle'): Promise<number[]> {
    return (await this.query(`SELECT id FROM ${table} ORDER BY id`)).map(({ id }) => id);
  }
}

const countOf = (result: Buffer): number => decode('DoPutUpdateResult', result).recordCount;

/** A server that lets anyone change the bundle `orders`, and two clients. */
export async function writable(options: ServeOptions = {}, others: string[] = []) {
  const path = await bundleOf('orders', ORDERS);
  const server = await served([path, ...others], {
    allowWrites: true,
    metricsPort: 0,
    workers: 1,
    ...options,
  });
  return { path, server, writer: new WriterClient(server), other: new WriterClient(server) };
}
