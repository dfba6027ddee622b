import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { debian } from '../../support/tools.js';

/** A certificate for 127.0.0.1 that signs itself. */
export function certificate(directory: string) {
  debian('openssl');
  const [cert, key] = [join(directory, 'cert.pem'), join(directory, 'key.pem')];
  const subject = ['-subj', '/CN=127.0.0.1', '-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'];
  execFileSync(
    'openssl',
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', '2', ...subject, '-keyout', key, '-out', cert],
    { stdio: 'pipe' },
  );
  return { cert, key };
}
