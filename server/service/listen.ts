// Where and how a server listens, with each mistake as one sentence.
import { X509Certificate } from 'node:crypto';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { type AddressInfo, BlockList, isIPv6, type Server } from 'node:net';
import { createSecureContext } from 'node:tls';
import { FlightcaseError, messageOf, systemCode } from '../../connectors/error.js';

/** Paths of PEM files. */
export interface TlsOptions {
  cert: string;
  key: string;
  /** With this, each client must show a certificate that one of these authorities has signed. */
  clientCa?: string;
}

/** The contents of PEM files. */
export interface TlsFiles {
  cert: Buffer;
  key: Buffer;
  clientCa?: Buffer;
}

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

/** The one address that is both judged and listened on. IPv4 is preferred, since clients often try only that. */
export async function resolveHost(host: string): Promise<{ address: string; isLoopback: boolean }> {
  const found =
    host === '' ? [] : await lookup(host.replace(/^\[(.*)\]$/, '$1'), { all: true }).catch(() => []);
  const [first] = found.sort((a, b) => a.family - b.family);
  if (!first)
    throw new FlightcaseError('not_found', `There is no host '${host}' to listen on. Check --host.`);
  const { address, family } = first;
  return { address, isLoopback: LOOPBACK.check(address, family === 6 ? 'ipv6' : 'ipv4') };
}

export function hostAndPort(host: string, port: number): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** Resolves to the port. `flag` is the one that chose it. */
export async function listen(server: Server, host: string, port: number, flag: string): Promise<number> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const reasons: Record<string, string> = {
      EADDRINUSE: `the port is already in use. Stop what uses it, or choose another with ${flag}.`,
      EACCES: `this user may not use the port. Choose one above 1023 with ${flag}.`,
      EADDRNOTAVAIL: 'this machine does not have that address. Check --host.',
    };
    const reason = reasons[systemCode(cause) ?? ''] ?? messageOf(cause);
    throw new FlightcaseError('unavailable', `Cannot listen on ${hostAndPort(host, port)}: ${reason}`, {
      cause,
    });
  }
  // A connection that cannot be accepted, for want of file descriptors, must not end the others.
  server.on('error', () => {});
  return (server.address() as AddressInfo).port;
}

export async function readTlsFiles(tls: TlsOptions): Promise<TlsFiles> {
  const [cert, key] = [await readPem(tls.cert, 'certificate'), await readPem(tls.key, 'key')];
  const clientCa = tls.clientCa === undefined ? undefined : await readPem(tls.clientCa, 'client authority');
  requireSound(
    () => createSecureContext({ cert, key }),
    `${tls.cert} and ${tls.key} must be a PEM certificate and its own key, without a passphrase`,
  );
  if (clientCa)
    requireSound(() => new X509Certificate(clientCa), `${tls.clientCa} must hold PEM certificates`);
  return { cert, key, clientCa };
}

async function readPem(path: string, what: string): Promise<Buffer> {
  try {
    const content = await readFile(path);
    if (content.length > 0) return content;
    throw new Error('it is empty');
  } catch (cause) {
    const reason = systemCode(cause) === 'ENOENT' ? 'there is no such file' : messageOf(cause);
    throw new FlightcaseError('not_found', `Cannot read the TLS ${what} ${path}: ${reason}.`, { cause });
  }
}

function requireSound(use: () => unknown, rule: string): void {
  try {
    use();
  } catch (cause) {
    throw new FlightcaseError('invalid', `${rule} (${messageOf(cause)}).`, { cause });
  }
}
