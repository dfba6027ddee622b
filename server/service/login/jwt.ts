import { readFile } from 'node:fs/promises';
import {
  createLocalJWKSet,
  createRemoteJWKSet,
  customFetch,
  errors,
  type JWTVerifyGetKey,
  jwtVerify,
} from 'jose';
import { FlightcaseError, messageOf } from '../../../connectors/error.js';
import { exchange } from '../../../connectors/net/request.js';
import type { Settings } from '../../../connectors/settings.js';
import { foldName } from '../../sql/name.js';
import type { ServerSettings } from '../settings.js';
import { refusal, type User } from './user.js';

type JwtSettings = NonNullable<ServerSettings['jwt']>;

/** Only algorithms with a public key: with a shared one, whoever can read the key set could sign. */
const ALGORITHMS = ['RS', 'PS', 'ES'].flatMap((family) => [256, 384, 512].map((bits) => family + bits));
const CLOCK_TOLERANCE_SECONDS = 5;

/** Gives the function that finds the user of a JWT, or refuses it. */
export async function jwtVerifier(
  jwt: JwtSettings,
  settings: Settings,
): Promise<(token: string) => Promise<User>> {
  const keys = /^https?:\/\//i.test(jwt.jwks)
    ? await remoteKeys(jwt.jwks, settings)
    : await localKeys(jwt.jwks);
  const rules = {
    issuer: jwt.issuer,
    audience: jwt.audience,
    algorithms: [...ALGORITHMS, 'EdDSA', 'Ed25519'],
    requiredClaims: ['exp'],
    clockTolerance: CLOCK_TOLERANCE_SECONDS,
  };
  return async (token) => {
    const { payload } = await jwtVerify(token, keys, rules).catch((cause: unknown) => {
      if (isAboutToken(cause)) throw refusal(`The JWT is not valid: ${messageOf(cause)}.`, cause);
      throw new FlightcaseError('unavailable', 'The server cannot get the keys that check a JWT.', { cause });
    });
    const name = payload[jwt.user_claim];
    if (typeof name !== 'string' || name === '') throw refusal(`The JWT names no user in ${jwt.user_claim}.`);
    const user: User = { id: `jwt:${name}` };
    if (jwt.role_claim !== undefined)
      user.role = namesIn(payload[jwt.role_claim]).includes('writer') ? 'writer' : 'reader';
    if (jwt.bundles_claim === undefined) return { ...user, bundles: jwt.bundles };
    const claimed = namesIn(payload[jwt.bundles_claim]);
    return { ...user, bundles: claimed.filter((bundle) => jwt.bundles?.includes(bundle) ?? true) };
  };
}

/** A claim is a list, or names with spaces between them. Anything else grants nothing. */
function namesIn(claim: unknown): string[] {
  const items: unknown[] = typeof claim === 'string' ? claim.split(' ') : Array.isArray(claim) ? claim : [];
  return items.filter((item) => typeof item === 'string').map(foldName);
}

function isAboutToken(error: unknown): boolean {
  const ofKeySet = ['ERR_JOSE_GENERIC', 'ERR_JWKS_TIMEOUT', 'ERR_JWKS_INVALID'];
  return error instanceof errors.JOSEError && !ofKeySet.includes(error.code);
}

async function localKeys(path: string): Promise<JWTVerifyGetKey> {
  try {
    return createLocalJWKSet(JSON.parse(await readFile(path, 'utf8')));
  } catch (cause) {
    throw new FlightcaseError('invalid', `server.jwt.jwks: ${path} is not a readable JSON Web Key Set.`, {
      cause,
    });
  }
}

async function remoteKeys(url: string, settings: Settings): Promise<JWTVerifyGetKey> {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (
    !parsed ||
    (parsed.protocol === 'http:' && !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(parsed.hostname))
  )
    throw new FlightcaseError(
      'invalid',
      'server.jwt.jwks must be a file or an https:// URL, or keys could be forged.',
    );
  return createRemoteJWKSet(parsed, {
    // Our own client follows the user's proxy and certificate authorities.
    [customFetch]: (_url, { signal }) =>
      exchange({ url, settings, signal }, async ({ status, body }) =>
        status === 200 ? new Response(await body.text()) : Response.error(),
      ),
  });
}
