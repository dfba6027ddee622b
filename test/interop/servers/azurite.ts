import { join } from 'node:path';
import { ContainerClient } from '@azure/storage-blob';
import { folder } from '../../support/folder.js';
import { npmTool } from '../../support/tools.js';
import { BUCKET, type Emulator, launch } from './emulator.js';

export const AZURITE_ACCOUNT = 'flightcase';
const AZURITE_KEY = btoa('the key of the test account');

/** Azure Blob Storage, by Azurite. It checks keys and signatures as the real service does. */
export async function startAzurite(): Promise<Emulator> {
  const main = join(npmTool('azurite'), 'dist/src/blob/main.js');
  const { endpoint, stop } = await launch(
    'env',
    (port) => [
      `AZURITE_ACCOUNTS=${AZURITE_ACCOUNT}:${AZURITE_KEY}`,
      ...[process.execPath, main],
      ...['--blobHost', '127.0.0.1', '--blobPort', port, '--inMemoryPersistence', '--silent'],
      ...['--disableTelemetry', '--skipApiVersionCheck'],
    ],
    folder(),
  );
  const connection = [
    'DefaultEndpointsProtocol=http',
    `AccountName=${AZURITE_ACCOUNT}`,
    `AccountKey=${AZURITE_KEY}`,
    `BlobEndpoint=${endpoint}/${AZURITE_ACCOUNT}`,
  ].join(';');
  await new ContainerClient(connection, BUCKET).create();
  return { root: `az://${BUCKET}`, endpoint, env: { AZURE_STORAGE_CONNECTION_STRING: connection }, stop };
}
