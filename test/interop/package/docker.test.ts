// No Docker engine takes part: see image.ts. Servers listen on loopback and a free port, in place of the image's own.
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { credentials } from '@grpc/grpc-js';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { run } from '../../support/command.js';
import { basic, FlightClient, outcomeOf, statement } from '../../support/flight-client.js';
import { folder } from '../../support/folder.js';
import { startProgram } from '../../support/server.js';
import { debian } from '../../support/tools.js';
import { certificate } from '../servers/certificate.js';
import { startMoto } from '../servers/moto.js';
import { cleanCopy, ROOT, succeed } from './checkout.js';
import { buildImage, type Stage } from './image.js';

const LOGIN = { FLIGHTCASE_USERNAME: 'admin', FLIGHTCASE_PASSWORD: 'open sesame' };
const COUNT = 'SELECT count(*) AS n FROM bundle';
let image: Stage;

beforeAll(async () => {
  image = await buildImage(cleanCopy());
});

const exec = (command: string[], env?: Record<string, string>) =>
  run('setpriv', image.asUser(command), image.options(env));
const healthOf = ({ port }: { port: number }, env = {}) =>
  exec(image.words('HEALTHCHECK'), { FLIGHTCASE_HEALTH_PORT: String(port), ...env });
const clientOf = (server: { port: number }, tls?: ReturnType<typeof credentials.createSsl>) =>
  new FlightClient(server, basic(LOGIN.FLIGHTCASE_USERNAME, LOGIN.FLIGHTCASE_PASSWORD), tls);

function start(command: string[], env: Record<string, string>) {
  const words = [...image.words('ENTRYPOINT'), ...command, '--host', '127.0.0.1', '--port', '0'];
  return startProgram(image.asUser(words), { ...image.options(env), program: 'setpriv' });
}

describe('the image', () => {
  test('has no development package, and its user can change bundles but not the program', async () => {
    expect(existsSync(image.path('/opt/flightcase/node_modules/typescript'))).toBe(false);
    expect((await exec(['touch', image.path('/opt/flightcase/dist/x')])).stderr).toMatch(/Permission denied/);
    const change = "EXTEND TO 'mine'; DELETE WHERE member; COMMIT 'Guests'";
    expect(await exec(['flightcase', 'sql', 'example', '-c', change])).toMatchObject({ status: 0 });
    expect(await exec(['flightcase', 'new-connector', 'python', 'crm'])).toMatchObject({ status: 0 });
  });

  test('serves the example behind a login, and is healthy until it stops', async () => {
    const server = await start(image.words('CMD'), LOGIN);
    expect(await clientOf(server).query(COUNT)).toEqual([{ n: 5000 }]);
    expect(await outcomeOf(new FlightClient(server).query(COUNT))).toMatch(/^UNAUTHENTICATED/);
    expect(await healthOf(server)).toMatchObject({ status: 0 });
    expect(await server.stop()).toBe(0);
    expect(await healthOf(server)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/ECONNREFUSED/),
    });
  });

  test('is healthy with TLS, and with mutual TLS once the check has a certificate', async () => {
    const { cert, key } = certificate(image.path('/tmp'));
    chmodSync(key, 0o644);
    const command = [...image.words('CMD'), '--tls-cert', cert, '--tls-key', key];
    const secured = await start(command, LOGIN);
    expect(await clientOf(secured, credentials.createSsl(readFileSync(cert))).query(COUNT)).toEqual([
      { n: 5000 },
    ]);
    expect(await healthOf(secured)).toMatchObject({ status: 0 });

    const mutual = await start([...command, '--tls-client-ca', cert], LOGIN);
    expect(await healthOf(mutual)).toMatchObject({ status: 1 });
    const identity = { FLIGHTCASE_HEALTH_CERT: cert, FLIGHTCASE_HEALTH_KEY: key };
    expect(await healthOf(mutual, identity)).toMatchObject({ status: 0 });
  });
});

describe('the compose file', () => {
  // Not the developer's own .env.
  const FLAGS = ['--env-file', join(folder({ none: '' }), 'none'), '--profile', 'replicas', 'config'];
  const servicesWith = async (env: Record<string, string>) =>
    parse((await succeed('docker-compose', FLAGS, { cwd: ROOT, env })).replaceAll('$$', () => '$')).services;

  beforeAll(() => debian('compose'));

  test('needs a password, and then starts one server on the port that the image exposes', async () => {
    const refused = await run('docker-compose', FLAGS, { cwd: ROOT });
    expect(refused).toMatchObject({ status: 1, stderr: expect.stringMatching(/password of your choice/) });
    const services = await servicesWith({ FLIGHTCASE_PASSWORD: LOGIN.FLIGHTCASE_PASSWORD });
    expect(Object.keys(services).filter((name) => !services[name].profiles)).toEqual(['flightcase']);
    expect(services.flightcase).toMatchObject({
      environment: LOGIN,
      ports: [`127.0.0.1:32010:${image.settings.EXPOSE}/tcp`],
    });
  });

  test('builds no tag twice', async () => {
    const built = Object.values<any>(await servicesWith(LOGIN)).filter(({ build }) => build);
    expect(built.flatMap(({ image }) => image ?? [])).toEqual(['flightcase']);
  });

  test("agrees with the proxy's configuration", async () => {
    const { proxy } = await servicesWith(LOGIN);
    const nginx = readFileSync(proxy.volumes[0].split(':')[0], 'utf8');
    const upstreams = Object.keys(proxy.depends_on).map((name) => `${name}:${image.settings.EXPOSE}`);
    expect(new Set(nginx.match(/(?<=^\s*server )[\w-]+:\d+/gm))).toEqual(new Set(upstreams));
    expect(proxy.ports[0]).toMatch(new RegExp(`:${/^\s*listen (\d+)/m.exec(nginx)![1]}/tcp$`));
  });

  test("fills the store, and its replicas take each other's tokens and tickets", async () => {
    const store = await startMoto();
    onTestFinished(store.stop);
    const envOf = ({ environment }: any) => ({ ...environment, AWS_ENDPOINT_URL: store.endpoint });
    const sow = ({ seed }: any) => exec([...seed.entrypoint, ...seed.command], envOf(seed));
    expect((await sow(await servicesWith(LOGIN))).stderr).toMatch(/Replicas need one secret/);

    const services = await servicesWith({ ...LOGIN, FLIGHTCASE_SERVER_SECRET: 'x'.repeat(32) });
    for (const _ of ['first start', 'restart']) expect(await sow(services)).toMatchObject({ status: 0 });
    const [one, two] = await Promise.all(
      [services['replica-1'], services['replica-2']].map((replica) => start(replica.command, envOf(replica))),
    );
    const first = await clientOf(one!).handshake();
    const rows = await new FlightClient(two!, first.headers).read(await first.info(statement(COUNT)));
    expect(rows.getChild('n')!.get(0)).toBe(5000n);
  });
});
