import { readFileSync, writeFileSync } from 'node:fs';
import { folder } from '../../support/folder.js';
import { debian } from '../../support/tools.js';
import { launch } from './emulator.js';

const SHIPPED = new URL('../../../docker/nginx.conf', import.meta.url);
/** Debian's build would make these under /var. */
const OWN_FOLDERS = ['client_body', 'fastcgi', 'proxy', 'scgi', 'uwsgi'].map((use) => `${use}_temp_path .;`);

/** Debian's nginx with docker/nginx.conf, on loopback. `locations` are added to its server. */
export async function startProxy(replicas: { port: number }[], locations = '') {
  debian('nginx');
  const root = folder();
  const { endpoint, stop } = await launch('/usr/sbin/nginx', (port) => {
    const configuration = readFileSync(SHIPPED, 'utf8')
      .replace(/replica-(\d):32010/g, (_, n) => `127.0.0.1:${replicas[n - 1]!.port}`)
      .replace(/listen 32010(.*)/, (_, rest) => `listen 127.0.0.1:${port}${rest} ${locations}`)
      .replace('http {', `http { ${OWN_FOLDERS.join(' ')}`);
    if (/\b32010\b/.test(configuration.replaceAll(/#.*/g, ''))) throw new Error('An address is left.');
    writeFileSync(`${root}/nginx.conf`, configuration);
    // One process, so that killing it leaves none.
    return ['-p', root, '-c', 'nginx.conf', '-g', 'daemon off; master_process off; pid nginx.pid;'];
  });
  return { port: Number(new URL(endpoint).port), stop };
}
