// Passwords are kept as scrypt hashes, in the PHC string format: $scrypt$ln=15,r=8,p=3$SALT$HASH.
import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';

const COST = 'ln=15,r=8,p=3';
const FORM = /^\$scrypt\$ln=(1[0-7]),r=(8),p=([1-9]|10)\$([A-Za-z0-9+/]{11,})\$([A-Za-z0-9+/]{43})$/;
const HASH_BYTES = 32;
const MAX_MEMORY = 256 * 1024 ** 2;

/** A hash that no password has, and that takes as long to check as a real one. */
export const NOBODYS_HASH = hashText(randomBytes(16), randomBytes(HASH_BYTES));

export function isPasswordHash(text: string): boolean {
  return FORM.test(text);
}

export async function hashPassword(password: string, salt = randomBytes(16)): Promise<string> {
  return hashText(salt, await derive(password, hashText(salt, Buffer.alloc(HASH_BYTES))));
}

export async function verifyPassword(password: string, hash: string): Promise<boolean> {
  return timingSafeEqual(await derive(password, hash), Buffer.from(FORM.exec(hash)?.[5] ?? '', 'base64'));
}

function hashText(salt: Buffer, hash: Buffer): string {
  return [
    '',
    'scrypt',
    COST,
    ...[salt, hash].map((bytes) => bytes.toString('base64').replace(/=+$/, '')),
  ].join('$');
}

/** The key for a password, at the cost and with the salt of `like`. */
function derive(password: string, like: string): Promise<Buffer> {
  const [, ln, r, p, salt = ''] = FORM.exec(like) ?? [];
  const cost = { N: 2 ** Number(ln), r: Number(r), p: Number(p), maxmem: MAX_MEMORY };
  return new Promise((resolve, reject) => {
    scrypt(password.normalize('NFC'), Buffer.from(salt, 'base64'), HASH_BYTES, cost, (error, key) =>
      error ? reject(error) : resolve(key),
    );
  });
}
