// Every part of the product that knows formats agrees with their table.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { create } from '../../server/index.js';
import { EXPORTED_FORMATS, FILE_FORMATS } from '../../server/ingest/formats.js';
import { parseLocations } from '../../server/service/bundles/locations.js';
import { listen } from '../connectors/fixtures.js';
import { served } from '../flight/bundles.js';
import { FlightClient } from '../support/flight-client.js';
import { folder } from '../support/folder.js';

const EXTENSIONS = FILE_FORMATS.flatMap(({ extensions }) => extensions);

test('serve takes a URL with any extension that can be read for a data file, and names it without that', () => {
  for (const extension of [...EXTENSIONS, 'csv.gzip', 'TSV.zstd', 'zip', 'txt']) {
    const [location] = parseLocations([`https://data.example/prices.${extension}?day=1`]);
    expect(location, extension).toMatchObject({ schema: 'prices', isData: true });
  }
  expect(parseLocations(['s3://lake/prices.data'])).toMatchObject([{ schema: 'prices_data', isData: false }]);
});

test('a local file keeps the schema that it was released with', () => {
  const root = folder({ 'd.csv': '', 'd.psv': '', 'd.tab.gz': '' });
  const locations = parseLocations(['d.csv', 'd.psv', 'd.tab.gz'].map((name) => `${root}/${name}`));
  expect(locations.map(({ schema }) => schema)).toEqual(['d', 'd_psv', 'd_tab']);
});

test('a .psv file on the web is served', async () => {
  const port = await listen(createServer((_, response) => response.end('id|name\n1|Ana\n')));
  const server = await served([`http://127.0.0.1:${port}/d.psv`], { workers: 1 });
  expect(await new FlightClient(server).query('SELECT * FROM d.bundle')).toEqual([{ id: 1, name: 'Ana' }]);
});

test('what each format writes, it reads back', async () => {
  const root = folder({ 'rows.csv': 'id,name\n1,Ana\n' });
  const bundle = await create(`${root}/bundle`).attach(`${root}/rows.csv`);
  try {
    for (const extension of EXPORTED_FORMATS.keys()) {
      await bundle.sql(`EXPORT DATA TO '${root}/out${extension}' SELECT * FROM bundle LIMIT 1`);
      await bundle.attach(`${root}/out${extension}`);
    }
    await bundle.sql(`EXPORT DATA TO '${root}/all.tsv'`);
    expect(readFileSync(`${root}/all.tsv`, 'utf8')).toBe(`id\tname\n${'1\tAna\n'.repeat(8)}`);
    await expect(bundle.sql(`EXPORT DATA TO '${root}/out.psv'`)).rejects.toThrow(
      'End it in .csv, .tsv, .json, .jsonl, .parquet, .arrow or .xlsx.',
    );
  } finally {
    await bundle.close();
  }
});

test('no two formats share an extension, and the docs list them all', () => {
  const [, table = ''] = /^## Formats$(.*?)^The format/ms.exec(readFileSync('docs/files.md', 'utf8')) ?? [];
  expect(table.match(/(?<= \.)\w+/g)?.sort()).toEqual(EXTENSIONS.toSorted());
});
