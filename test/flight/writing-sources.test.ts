// Which of a bundle's stored sources a remote writer may fetch.
import { createServer, type Socket } from 'node:net';
import { createInterface } from 'node:readline';
import ssh2 from 'ssh2';
import { beforeEach, expect, test, vi } from 'vitest';
import { BUILTIN_NAMES, readsOnlyBelowUrl } from '../../connectors/builtin/connectors.js';
import { fingerprintOf } from '../../connectors/builtin/sftp/known-hosts.js';
import { listen } from '../connectors/fixtures.js';
import { folder } from '../support/folder.js';
import { bundleOf, change, served } from './bundles.js';
import { ORDERS, WriterClient } from './writers.js';

const { generateKeyPairSync, sftp } = ssh2.utils;
const CONTENT = Buffer.from('id,amount\n3,30\n');

beforeEach(() => {
  vi.stubEnv('SSH_AUTH_SOCK', '');
  return () => vi.unstubAllEnvs();
});

/** A server with the file a.csv in every folder. `asked` has the folders that it has listed. */
interface Site {
  origin: string;
  asked: string[];
  /** What a source needs besides its URL. */
  more: string;
}

async function ftpSite(): Promise<Site> {
  const asked: string[] = [];
  const replies = { PWD: '257 "/"', SIZE: `213 ${CONTENT.length}`, MDTM: '213 20260101000000' };
  const server = createServer((control) => {
    const say = (reply: string) => control.write(`${reply}\r\n`);
    let data: Promise<Socket>;
    say('220 Ready');
    createInterface(control)
      .on('error', () => {})
      .on('line', async (command) => {
        const [verb = '', rest = ''] = command.split(/ (.*)/);
        if (verb === 'CWD') asked.push(rest);
        if (verb === 'EPSV') {
          const passive = createServer();
          data = new Promise((resolve) => passive.once('connection', resolve));
          return say(`229 Passive (|||${await listen(passive)}|)`);
        }
        if (verb !== 'LIST' && verb !== 'RETR') return say(replies[verb] ?? '200 OK');
        say('150 Here it comes');
        const listing = `-rw-r--r-- 1 a a ${CONTENT.length} Jan 01 2026 a.csv\r\n`;
        (await data).end(verb === 'LIST' ? listing : CONTENT, () => say('226 Done'));
      });
  });
  return { origin: `ftp://127.0.0.1:${await listen(server)}`, asked, more: '' };
}

/** It wants a key, which lies in a folder that is not among the writer's places. */
async function sftpSite(): Promise<Site> {
  const asked: string[] = [];
  const [hostKey, userKey] = [0, 1].map(() => generateKeyPairSync('ecdsa', { bits: 256 }));
  const attrs = { mode: 0o100644, size: CONTENT.length, uid: 0, gid: 0, atime: 1, mtime: 1 };
  const ssh = new ssh2.Server({ hostKeys: [hostKey!.private] }, (client) => {
    client.on('error', () => {});
    client.on('authentication', (login) => (login.method === 'publickey' ? login.accept() : login.reject()));
    client.on('session', (accept) =>
      accept().on('sftp', (start) => {
        const channel = start();
        const end = (id: number) => channel.status(id, sftp.STATUS_CODE.EOF);
        let names: { filename: string; longname: string; attrs: typeof attrs }[] = [];
        channel.on('OPENDIR', (id, path) => {
          asked.push(path);
          names = [{ filename: 'a.csv', longname: 'a.csv', attrs }];
          channel.handle(id, Buffer.from('d'));
        });
        channel.on('READDIR', (id) => (names.length > 0 ? channel.name(id, names.splice(0)) : end(id)));
        channel.on('OPEN', (id) => channel.handle(id, Buffer.from('f')));
        channel.on('FSTAT', (id) => channel.attrs(id, attrs));
        channel.on('READ', (id, _, at) => (at === 0 ? channel.data(id, CONTENT) : end(id)));
        channel.on('CLOSE', (id) => channel.status(id, sftp.STATUS_CODE.OK));
      }),
    );
  });
  const port = await listen(createServer({ noDelay: true }, (socket) => ssh.injectSocket(socket)));
  const pin = fingerprintOf(Buffer.from(hostKey!.public.split(' ')[1]!, 'base64'));
  const more = `, host_key = '${pin}', key_path = '${folder({ key: userKey!.private })}/key'`;
  return { origin: `sftp://ada@127.0.0.1:${port}`, asked, more };
}

test.each([
  ['ftp', ftpSite],
  ['sftp', sftpSite],
])('a remote writer fetches an %s source in a listed place, and no other', async (connector, start) => {
  const { origin, asked, more } = await start();
  const path = await bundleOf('orders', ORDERS);
  await change(
    path,
    `CREATE SOURCE USING ${connector} WITH (url = '${origin}/open/in'${more})`,
    `CREATE SOURCE FOR closed USING ${connector} WITH (url = '${origin}/closed'${more})`,
  );
  asked.length = 0;
  const server = { writer_places: [`${origin}/open/`] };
  const writer = new WriterClient(await served([path], { allowWrites: true, server, workers: 1 }));

  expect(await writer.query('FETCH base ADD')).toMatchObject([{ added: 1 }]);
  expect(await writer.ids()).toEqual([1, 2, 3]);
  await expect(writer.query('FETCH closed ADD')).rejects.toThrow(/PERMISSION_DENIED.*server.writer_places/);
  expect(asked.join()).toContain('/open/in');
  expect(asked.join()).not.toContain('closed');
});

test('the connectors that a remote writer may fetch from are those that the docs name', () => {
  expect([...BUILTIN_NAMES, 'acme.crm'].filter(readsOnlyBelowUrl)).toEqual([
    'http',
    'remote_dir',
    'sftp_directory',
    'ftp_directory',
  ]);
});
