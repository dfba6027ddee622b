import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { expect, test } from 'vitest';
import { bundleOf, change } from '../flight/bundles.js';
import { MAIN } from '../support/command.js';

const QUERIES = [
  "FROM bundle AT (TAG => 'first')",
  'FROM bundle AT (TIMESTAMP => now())',
  "FROM changes('bundle', 0, 'first')",
  'SHOW TAGS',
];

test.each([true, false])('with --allow-history %s, tags, times and changes follow it', async (isAllowed) => {
  const path = await bundleOf('people', 'id\n1\n');
  await change(path, 'CREATE TAG first');
  const client = new Client({ name: 'test', version: '1' });
  const args = [MAIN, 'mcp', path, ...(isAllowed ? ['--allow-history'] : [])];
  const env = process.env as Record<string, string>;
  await client.connect(new StdioClientTransport({ command: process.execPath, args, env, stderr: 'ignore' }));
  try {
    for (const sql of QUERIES) {
      const { content, isError = false }: any = await client.callTool({ name: 'query', arguments: { sql } });
      expect([sql, isError, content[0].text.includes('--allow-history')]).toEqual([
        sql,
        !isAllowed,
        !isAllowed,
      ]);
    }
  } finally {
    await client.close();
  }
});
