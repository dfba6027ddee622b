import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { folder } from '../../support/folder.js';
import { debian, interopPython } from '../../support/tools.js';
import { serverHome } from './account.js';
import { certificate } from './certificate.js';
import { launch } from './emulator.js';

export const FTP_LOGIN = { username: 'ada', password: 'p@ss/hunter2' };

/** vsftpd, which has no MLSD, for anonymous users. With TLS it demands that data connections reuse the session. */
export async function startVsftpd(tls?: 'explicit' | 'implicit') {
  debian('vsftpd');
  const home = serverHome();
  const files = join(home.path, 'files');
  mkdirSync(files);
  const { cert, key } = certificate(home.path);
  const options = [
    'listen=YES',
    'listen_address=127.0.0.1',
    'run_as_launching_user=YES',
    'anonymous_enable=YES',
    `anon_root=${files}`,
    'seccomp_sandbox=NO',
  ];
  if (tls)
    options.push(
      'ssl_enable=YES',
      'allow_anon_ssl=YES',
      'force_anon_logins_ssl=YES',
      'force_anon_data_ssl=YES',
      'require_ssl_reuse=YES',
      `rsa_cert_file=${cert}`,
      `rsa_private_key_file=${key}`,
    );
  if (tls === 'implicit') options.push('implicit_ssl=YES');
  const config = join(home.path, 'vsftpd.conf');
  writeFileSync(config, `${options.join('\n')}\n`);
  const server = await home.start('/usr/sbin/vsftpd', (port) => [config, `-olisten_port=${port}`]);
  return { ...server, files, cert };
}

/** pyftpdlib, which has MLSD, for one user. Its `/` is the folder `files`. */
export async function startPyftpdlib() {
  const files = folder();
  const { username, password } = FTP_LOGIN;
  const args = ['-m', 'pyftpdlib', '-i', '127.0.0.1', '-d', files, '-u', username, '-P', password];
  const { endpoint, stop } = await launch(interopPython(), (port) => [...args, '-p', port]);
  return { port: Number(new URL(endpoint).port), files, stop };
}
