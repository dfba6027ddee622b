import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { debian } from '../../support/tools.js';
import { SERVER_USER, serverHome } from './account.js';

export const PASSPHRASE = 'open sesame';

const USER_KEYS = {
  ed25519: ['-t', 'ed25519', '-N', ''],
  locked: ['-t', 'ed25519', '-a', '1', '-N', PASSPHRASE],
  pem: ['-t', 'rsa', '-b', '2048', '-m', 'PEM', '-N', ''],
  pkcs8: ['-t', 'ecdsa', '-m', 'PKCS8', '-N', PASSPHRASE],
};

/** OpenSSH's server, which takes each of the keys above and has a host key of three types. */
export async function startSshd() {
  debian('openssh');
  const home = serverHome();
  const file = (name: string) => join(home.path, name);
  const generate = (name: string, options: string[]) => {
    execFileSync('ssh-keygen', ['-q', '-f', file(name), ...options]);
    return readFileSync(file(`${name}.pub`), 'utf8');
  };
  const hostTypes = ['ed25519', 'ecdsa', 'rsa'];
  const hostKeys = Object.fromEntries(
    hostTypes.map((type) => [type, generate(`host_${type}`, ['-t', type, '-N', ''])]),
  );
  writeFileSync(
    file('authorized_keys'),
    Object.entries(USER_KEYS)
      .map(([name, options]) => generate(name, options))
      .join(''),
  );
  generate('stranger', USER_KEYS.ed25519);
  mkdirSync(file('files'));
  const config = [
    ...hostTypes.map((type) => `HostKey ${file(`host_${type}`)}`),
    `AuthorizedKeysFile ${file('authorized_keys')}`,
    'ListenAddress 127.0.0.1',
    'PidFile none',

    'StrictModes no',
    'AuthenticationMethods publickey',
    'DisableForwarding yes',
    'Subsystem sftp internal-sftp',
  ];
  writeFileSync(file('sshd_config'), `${config.join('\n')}\n`);
  const server = await home.start('/usr/sbin/sshd', (port) => [
    '-D',
    '-e',
    '-p',
    port,
    '-f',
    file('sshd_config'),
  ]);
  const fingerprint = (type: string) =>
    String(execFileSync('ssh-keygen', ['-lf', file(`host_${type}.pub`)])).split(' ')[1]!;
  return {
    ...server,

    user: SERVER_USER,
    files: file('files'),
    key: file,
    hostKeys,
    fingerprint,
  };
}
