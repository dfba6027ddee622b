import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import type { FlightServer, ServerSection } from '../../server/index.js';
import { hashPassword } from '../../server/service/login/password.js';
import {
  basic,
  bearer,
  command,
  encode,
  FlightClient,
  outcomeOf,
  rowsOf,
  statement,
} from '../support/flight-client.js';
import { folder } from '../support/folder.js';
import { served, twoBundles } from './bundles.js';

const ANA = basic('ana', 'pässword:1');
const BO = basic('bo', 'other');
let paths: string[];
let section: ServerSection & { users: any };
let server: FlightServer;

beforeAll(async () => {
  paths = await twoBundles();
  section = {
    secret: 's'.repeat(32),
    users: {
      ana: { password_hash: await hashPassword('pässword:1') },
      bo: { password_hash: await hashPassword('other'), bundles: ['Regions'] },
    },
    tokens: { dashboard: { token: 'static-token', bundles: ['sales'] } },
  };
  server = await served(paths, { server: section });
});

afterEach(() => void vi.useRealTimers());

const later = (seconds: number) => vi.setSystemTime(Date.now() + seconds * 1000);

/** The schemas that these headers see, or else the refusal. */
async function seenBy(headers: Record<string, string>, on = server) {
  const seen = new FlightClient(on, headers).get(command('CommandGetDbSchemas'));
  const outcome = await outcomeOf(seen);
  return outcome === 'OK'
    ? rowsOf(await seen)
        .map((row) => row.db_schema_name)
        .join()
    : outcome;
}

describe('a login', () => {
  test('is not needed on loopback without credentials, where any is taken', async () => {
    const open = await served(paths);
    const { headers } = await new FlightClient(open, basic('any', 'thing')).handshake();
    expect(headers.authorization).toMatch(/^Bearer ./);
    for (const given of [{}, headers]) expect(await seenBy(given, open)).toBe('regions,sales');
    expect(await seenBy(headers)).toMatch(/^UNAUTHENTICATED/);
  });

  test('is needed for every method once there are credentials', async () => {
    const methods = [
      'Handshake',
      'ListFlights',
      'GetFlightInfo',
      'PollFlightInfo',
      'GetSchema',
      'DoGet',
      'DoPut',
      'DoExchange',
      'ListActions',
      'DoAction',
    ];
    for (const method of methods)
      expect(await outcomeOf(new FlightClient(server).call(method)), method).toMatch(
        /^UNAUTHENTICATED: This server needs a login/,
      );
  });

  test('may be Basic on each call, with or without padding, a token from a handshake, or a static token', async () => {
    const unpadded = { authorization: BO.authorization.replace(/=+$/, '').replace('Basic', 'basic') };
    const { headers } = await new FlightClient(server, BO).handshake();
    const echoed = (await new FlightClient(server, bearer('static-token')).handshake()).headers;
    const seen = await Promise.all([ANA, unpadded, headers, echoed].map((given) => seenBy(given)));
    expect(seen).toEqual(['regions,sales', 'regions', 'regions', 'sales']);
  });

  test('fails alike for a wrong password and an unknown user', async () => {
    for (const given of [basic('ana', 'wrong'), basic('nobody', 'other'), basic('', '')])
      expect(await seenBy(given)).toBe('UNAUTHENTICATED: The user name or the password is wrong.');
    for (const authorization of ['Bearer', 'Bearer static-toke', 'Digest x', 'Bearer fc1.'])
      expect(await seenBy({ authorization })).toMatch(/^UNAUTHENTICATED/);
  });

  test('gives a token that cannot be changed or renewed, and ends with time or a new password', async () => {
    const { headers } = await new FlightClient(server, BO).handshake();
    const sealed = Buffer.from(headers.authorization!.slice('Bearer fc1.'.length), 'base64url');
    sealed[sealed.indexOf('user:bo') + 8]! ^= 1;
    expect(await seenBy(bearer(`fc1.${sealed.toString('base64url')}`))).toMatch(/^UNAUTHENTICATED/);
    const users = { bo: { password_hash: section.users.ana.password_hash } };
    expect(await seenBy(headers, await served(paths, { server: { ...section, users } }))).toMatch(
      /^UNAUTHENTICATED/,
    );
    later(11 * 3600);
    const again = await new FlightClient(server, headers).handshake();
    later(2 * 3600);
    expect(await seenBy(again.headers)).toMatch(/^UNAUTHENTICATED: The token has expired/);
  });

  test.each([
    ['passwords', (i: number) => basic('bo', `guess ${i}`), BO],
    ['tokens', (i: number) => bearer(`guess-${i}`), bearer('static-token')],
  ])('is braked after wrong %s, even when they come all at once', async (_, guess, right) => {
    const own = await served(paths, { server: section });
    const { headers } = await new FlightClient(own, BO).handshake();
    later(0);
    const outcomes = await Promise.all(Array.from({ length: 20 }, (_, i) => seenBy(guess(i), own)));
    expect(outcomes.filter((outcome) => outcome.startsWith('UNAUTHENTICATED'))).toHaveLength(6);
    expect(await seenBy(right, own)).toMatch(/^RESOURCE_EXHAUSTED: Too many logins have failed/);
    expect([await seenBy(headers, own), await seenBy(ANA, own)]).toEqual(['regions', 'regions,sales']);
    later(2);
    expect(await seenBy(right, own)).toMatch(/^(regions|sales)$/);
  });
});

describe('a user who is limited to some bundles', () => {
  test('finds the first of them as the default, and no trace of the others', async () => {
    const bo = new FlightClient(server, BO);
    expect(await bo.query('SELECT min(boss) AS boss FROM bundle')).toEqual([{ boss: 'Ana' }]);
    const refusal = async (schema: string) =>
      (await outcomeOf(bo.query(`SELECT * FROM ${schema}.bundle`))).replace(schema, '');
    expect(await refusal('sales')).toBe(await refusal('xales'));
    expect(await outcomeOf(bo.info({ type: 'PATH', path: ['sales'] }))).toMatch(/^NOT_FOUND/);
    expect(await bo.call('ListFlights')).toHaveLength(1);
    expect((await bo.get(command('CommandGetTables', { includeSchema: true }))).numRows).toBe(1);
    expect(await bo.setOptions({ schema: 'sales' })).toEqual({ schema: { value: 'INVALID_VALUE' } });
  });

  test("gains nothing from another's session, ticket, handle or earlier query", async () => {
    const [ana, bo] = [new FlightClient(server, ANA), new FlightClient(server, BO)];
    await ana.setOptions({ schema: 'sales' });
    bo.headers = { ...BO, cookie: ana.headers.cookie! };
    const info = await ana.info(statement('SELECT * FROM bundle'));
    const { handle } = await ana.prepare('SELECT * FROM bundle');
    expect(await outcomeOf(bo.info(statement('SELECT * FROM bundle')))).toMatch(
      /^INVALID_ARGUMENT: .*does not exist/,
    );
    const uses = [
      bo.read(info),
      bo.execute(handle),
      bo.closeStatement(handle),
      bo.action('CancelFlightInfo', encode('CancelFlightInfoRequest', { info })),
    ];
    for (const outcome of await Promise.all(uses.map(outcomeOf)))
      expect(outcome).toMatch(/^PERMISSION_DENIED: .*another user/);
    await bo.action('CloseSession');
    expect(await ana.execute(handle)).toHaveLength(3);
  });

  test('cannot use a ticket for a bundle that has been taken from them since', async () => {
    const ana = await new FlightClient(server, ANA).handshake();
    const info = await ana.info(statement('SELECT * FROM bundle'));
    const users = { ana: { ...section.users.ana, bundles: ['regions'] } };
    const restarted = await served(paths, { server: { ...section, users } });
    expect(await outcomeOf(new FlightClient(restarted, ana.headers).read(info))).toMatch(
      /^INVALID_ARGUMENT: .*does not exist/,
    );
  });

  test('cannot get the others by leaving out the login', async () => {
    await expect(served(paths, { server: section, allowAnonymous: true })).rejects.toThrow(
      'server.anonymous.bundles',
    );
    const mixed = await served(paths, {
      server: { ...section, anonymous: { bundles: ['regions'] } },
      allowAnonymous: true,
    });
    expect([await seenBy({}, mixed), await seenBy(ANA, mixed)]).toEqual(['regions', 'regions,sales']);
    expect(await seenBy(basic('ana', 'wrong'), mixed)).toMatch(/^UNAUTHENTICATED/);
  });
});

describe('a JWT', async () => {
  const [keys, otherKeys] = [await generateKeyPair('ES256'), await generateKeyPair('ES256')];
  const keySet = JSON.stringify({ keys: [{ ...(await exportJWK(keys.publicKey)), kid: 'one' }] });
  const rules = { issuer: 'https://login.example', audience: 'flightcase' };
  const claims = (changes = {}) => ({
    sub: 'cy',
    iss: rules.issuer,
    aud: rules.audience,
    exp: Date.now() / 1000 + 600,
    ...changes,
  });
  const signed = async (changes = {}, key: any = keys.privateKey, alg = 'ES256') =>
    bearer(await new SignJWT(claims(changes)).setProtectedHeader({ alg, kid: 'one' }).sign(key));

  test('is checked against a key set in a file, and names its bundles', async () => {
    const jwks = `${folder({ 'keys.json': keySet })}/keys.json`;
    const own = await served(paths, { server: { jwt: { ...rules, jwks, bundles_claim: 'bundles' } } });
    const good = [{ bundles: ['sales'] }, { bundles: 'sales regions' }, {}];
    expect(await Promise.all(good.map(async (changes) => seenBy(await signed(changes), own)))).toEqual([
      'sales',
      'regions,sales',
      '',
    ]);
    const bad = [
      ...[
        { exp: 1 },
        { exp: undefined },
        { aud: 'other' },
        { iss: 'other' },
        { sub: undefined },
        { nbf: 4e9 },
      ].map((changes) => signed(changes)),
      signed({}, otherKeys.privateKey),
      signed({}, Buffer.from(keySet), 'HS256'),
      bearer(new UnsecuredJWT(claims()).encode()),
      bearer('a.b.c'),
    ];
    for (const headers of await Promise.all(bad))
      expect(await seenBy(headers, own)).toMatch(/^UNAUTHENTICATED: The JWT/);
  });

  test('is checked against a key set at a URL, which is fetched once', async () => {
    const answers: number[] = [];
    let status = 404;
    const issuer = createServer((_, response) =>
      response.writeHead(answers.push(status) && status).end(keySet),
    );
    await once(issuer.listen(0, '127.0.0.1'), 'listening');
    const jwks = `http://127.0.0.1:${(issuer.address() as AddressInfo).port}/keys`;
    const own = await served(paths, { server: { jwt: { ...rules, jwks, bundles: ['regions'] } } });
    expect(await seenBy(await signed(), own)).toMatch(/^UNAVAILABLE: The server cannot get the keys/);
    status = 200;
    expect([await seenBy(await signed(), own), await seenBy(await signed(), own)]).toEqual([
      'regions',
      'regions',
    ]);
    expect(answers).toEqual([404, 200]);
    issuer.close();
  });
});

test.each([
  [
    { users: { ana: { password_hash: 'hunter2' } } },
    /server\.users\.ana\.password_hash: must be what `flightcase hash-password` prints/,
  ],
  [{ users: { ana: { password: 'hunter2' } } }, /server\.users\.ana: .*"password"/],
  [{ tokens: { a: { token: 'hunter2', bundle: ['sales'] } } }, /server\.tokens\.a: .*"bundle"/],
  [{ secret: 'hunter2' }, /server\.secret: must have at least 32/],
  [{ jwt: { jwks: 'http://login.example/keys', issuer: 'a', audience: 'b' } }, /https:\/\//],
  [{ certificates: { etl: {} } }, /needs --tls-client-ca/],
])('the section %j is refused, and its secret is not repeated', async (wrong, expected) => {
  const { message } = await served(paths, { server: wrong as ServerSection }).catch((error) => error);
  expect(message).toMatch(expected);
  expect(message).not.toContain('hunter2');
});
