// The `server` section of the configuration, and the environment variables that add to it.

import { z } from 'zod';
import { FlightcaseError } from '../../connectors/error.js';
import { parseSize } from '../../connectors/settings.js';
import { foldName } from '../sql/name.js';
import { isPasswordHash } from './login/password.js';

/** The longest wait that a timer can hold. */
export const MAX_SECONDS = 2_000_000;

const Text = z.string().min(1);
const Seconds = z.number().positive().max(MAX_SECONDS);
const Bundles = z.array(Text.transform(foldName));
const Size = z
  .number()
  .positive()
  .or(Text.transform(parseSize).pipe(z.number('must be a size, such as 10GB')));
/** Without `bundles`, all of them. Without `role`, a reader. */
const RIGHTS = { bundles: Bundles.optional(), role: z.enum(['reader', 'writer']).optional() };

const Section = z.strictObject({
  secret: z.string().min(32, 'must have at least 32 characters').optional(),
  users: z
    .record(
      z.string().regex(/^[^:]+$/),
      z.strictObject({
        password_hash: z.string().refine(isPasswordHash, 'must be what `flightcase hash-password` prints'),
        ...RIGHTS,
      }),
    )
    .default({}),
  tokens: z.record(Text, z.strictObject({ token: Text, ...RIGHTS })).default({}),
  certificates: z.record(Text, z.strictObject(RIGHTS)).default({}),
  jwt: z
    .strictObject({
      jwks: Text,
      issuer: Text,
      audience: Text,
      user_claim: Text.default('sub'),
      bundles_claim: Text.optional(),
      role_claim: Text.optional(),
      ...RIGHTS,
    })
    .optional(),
  anonymous: z.strictObject(RIGHTS).optional(),
  writer_places: z.array(Text).default([]),
  max_drafts: z.int().positive().default(16),
  max_upload_bytes: Size.default(100 * 1024 ** 3),
  token_seconds: Seconds.default(12 * 3600),
  ticket_seconds: Seconds.default(300),
  idle_seconds: Seconds.default(3600),
  stall_seconds: Seconds.default(300),
  drain_seconds: Seconds.or(z.literal(0)).default(25),
});

export type ServerSection = z.input<typeof Section>;

export type ServerSettings = z.output<typeof Section> & {
  /** The user that the environment names, who sees every bundle. */
  login?: { name: string; password: string };
};

/** For a door that only the operator can reach, and that so needs no `server` section. */
export function defaultSettings(): ServerSettings {
  return Section.parse({});
}

export function readSettings(fromFile: unknown, given: ServerSection = {}): ServerSettings {
  const { FLIGHTCASE_USERNAME: name, FLIGHTCASE_PASSWORD: password, FLIGHTCASE_TOKEN: token } = process.env;
  const secret = process.env.FLIGHTCASE_SERVER_SECRET;
  const file = validated(z.looseObject({}), fromFile ?? {});
  const settings: ServerSettings = validated(Section, { ...file, ...(secret ? { secret } : {}), ...given });
  if (token) settings.tokens = { ...settings.tokens, FLIGHTCASE_TOKEN: { token } };
  if (!name && !password) return settings;
  if (!name || !password) {
    const [set, missing] = name ? ['USERNAME', 'PASSWORD'] : ['PASSWORD', 'USERNAME'];
    throw new FlightcaseError('usage', `FLIGHTCASE_${set} is set, so FLIGHTCASE_${missing} must be too.`);
  }
  if (name.includes(':')) throw new FlightcaseError('usage', 'FLIGHTCASE_USERNAME cannot hold a colon.');
  return { ...settings, login: { name, password } };
}

/** The rights of each credential in the configuration. */
export function grantsOf({
  users,
  tokens,
  certificates,
  jwt,
}: ServerSettings): { bundles?: string[]; role?: string }[] {
  return [
    ...Object.values(users),
    ...Object.values(tokens),
    ...Object.values(certificates),
    ...(jwt ? [jwt] : []),
  ];
}

function validated<Shape extends z.ZodType>(shape: Shape, value: unknown): z.output<Shape> {
  const { data, error } = shape.safeParse(value);
  if (!error) return data;
  const problems = error.issues.map(({ path, message }) => `${['server', ...path].join('.')}: ${message}`);
  const cure = 'docs/security.md describes the section';
  throw new FlightcaseError('invalid', `The configuration is wrong at ${problems.join('; ')}. ${cure}.`);
}
