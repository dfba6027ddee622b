import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { request as send } from 'node:http';
import { type Seen, webServer } from '../../connectors/stores/web-server.js';
import { MAIN } from '../../support/command.js';
import type { Emulator } from '../servers/emulator.js';

/** With `kill`, the request takes effect, and the command is killed before it has the answer. */
type Strike = 'kill' | 'refuse' | 'hide' | undefined;

const REFUSALS = { refuse: [403, 'AccessDenied'], hide: [404, 'NoSuchKey'] } as const;

/** Gives the means to run the built command on S3, through a proxy that asks `strikeOf` about each request. */
export async function struckCommand({ endpoint }: Emulator, strikeOf: (request: Seen) => Strike) {
  let kill = () => {};
  const proxy = await webServer((response, request) => {
    const strike = strikeOf(request);
    if (strike && strike !== 'kill') {
      const [status, code] = REFUSALS[strike];
      return response.writeHead(status).end(`<Error><Code>${code}</Code></Error>`);
    }
    const { expect: _, ...headers } = request.headers;
    send(endpoint + request.url, { method: request.method, headers }, (answer) => {
      if (strike) kill();
      else answer.pipe(response.writeHead(answer.statusCode ?? 500, answer.headers));
    }).end(request.body);
  });

  /** Gives the exit status, which is null after a kill. */
  async function run(...args: string[]): Promise<number | null> {
    const env = { ...process.env, FLIGHTCASE_S3_ENDPOINT: proxy.url };
    const child = spawn(process.execPath, [MAIN, ...args], { env, stdio: 'ignore' });
    kill = () => child.kill('SIGKILL');
    return (await once(child, 'close'))[0];
  }
  return { run, seen: proxy.seen };
}
