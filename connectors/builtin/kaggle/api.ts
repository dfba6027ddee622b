import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { z } from 'zod';
import type { ConnectorContext } from '../../contract.js';
import { type ErrorCode, FlightcaseError } from '../../error.js';
import { download } from '../../net/download.js';
import { exchange, failureOf, type Headers, type HttpRequest, statusError } from '../../net/request.js';
import { TransientError } from '../../net/retry.js';
import { serverUrl } from '../builtin.js';
import { kaggleLogin } from './login.js';

const DATASET = z.object({ currentVersionNumber: z.number() });
const FILES = z.object({
  datasetFiles: z.array(z.object({ name: z.string(), totalBytes: z.coerce.number().default(0) })).nullish(),
  nextPageToken: z.string().nullish(),
  errorMessage: z.string().nullish(),
});
const REFUSAL = z.object({ code: z.number().min(400), message: z.string().default('') });
const CODES: Readonly<Record<number, ErrorCode>> = {
  401: 'unauthenticated',
  403: 'denied',
  404: 'not_found',
};

/** One dataset, through the requests that Kaggle's own client makes. */
export class KaggleDataset {
  readonly #service: string;
  readonly #login: Headers;

  constructor(
    private readonly ownerSlug: string,
    private readonly datasetSlug: string,
    private readonly context: ConnectorContext,
  ) {
    const url = serverUrl({ url: context.settings.get('kaggle', 'url') ?? 'https://www.kaggle.com' }, 'http');
    const isLive = /^(www\.|api\.)?kaggle\.com$/.test(url.host);
    const root = isLive ? 'https://api.kaggle.com' : `${url.origin}${url.pathname.replace(/\/$/, '')}/api`;
    this.#service = `${root}/v1/datasets.DatasetApiService`;
    this.#login = kaggleLogin(context.settings);
  }

  async currentVersion(): Promise<number> {
    return (await this.#call('GetDataset', {}, DATASET)).currentVersionNumber;
  }

  async files(datasetVersionNumber: number): Promise<{ name: string; totalBytes: number }[]> {
    const files = [];
    const tokens = new Set<string>();
    let pageToken = '';
    do {
      const page = await this.#call(
        'ListDatasetFiles',
        { datasetVersionNumber, pageToken, pageSize: 200 },
        FILES,
      );
      tokens.add(pageToken);
      pageToken = page.nextPageToken ?? '';
      const problem =
        page.errorMessage || (pageToken && tokens.has(pageToken) && 'its pages go round in a circle');
      if (problem) throw new FlightcaseError('unavailable', `Cannot list ${this.#name}: ${problem}.`);
      files.push(...(page.datasetFiles ?? []));
    } while (pageToken);
    return files;
  }

  /** Downloads a file into `path`, and gives the URL that it came from in the end. */
  async download(datasetVersionNumber: number, fileName: string, path: string): Promise<URL> {
    const request = this.#request('DownloadDataset', { datasetVersionNumber, fileName }, `${fileName} of `);
    const { method, headers, url } = await download(request, path, this.context);
    if (method === 'POST' && headers['content-type']?.includes('json'))
      throwRefusal(request, parseJson(await readFile(path, 'utf8')));
    const md5 = /md5=([^\s,]+)/.exec(headers['x-goog-hash'] ?? '')?.[1];
    // The checksum is that of the bytes as they are stored.
    const isAsStored = !headers['content-encoding'] && headers['x-goog-stored-content-encoding'] !== 'gzip';
    if (md5 && isAsStored && md5 !== (await md5Of(path)))
      throw new FlightcaseError('damaged', `${failureOf(request)}: its MD5 is wrong. Fetch again.`);
    return new URL(url);
  }

  get #name(): string {
    return `the Kaggle dataset ${this.ownerSlug}/${this.datasetSlug}`;
  }

  #call<T>(method: string, fields: object, reply: z.ZodType<T>): Promise<T> {
    const request = this.#request(method, fields);
    return exchange(request, async (response) => {
      if (response.status !== 200) throw statusError(request, response);
      const json = parseJson(await response.body.text());
      throwRefusal(request, json);
      const { data } = reply.safeParse(json);
      if (data) return data;
      throw new FlightcaseError(
        'unavailable',
        `${failureOf(request)}: the reply is not Kaggle's. Check kaggle.url.`,
      );
    });
  }

  #request(method: string, fields: object, part = ''): HttpRequest {
    return {
      url: `${this.#service}/${method}`,
      method: 'POST',
      headers: { 'content-type': 'application/json', ...this.#login },
      body: JSON.stringify({ ownerSlug: this.ownerSlug, datasetSlug: this.datasetSlug, ...fields }),
      name: part + this.#name,
      settings: this.context.settings,
      signal: this.context.signal,
    };
  }
}

/** Kaggle may answer 200 and put the real status in the body. */
function throwRefusal(request: HttpRequest, json: unknown): void {
  const { data } = REFUSAL.safeParse(json);
  if (!data) return;
  const message = `${failureOf(request)}: Kaggle answered ${data.code} ${data.message.replace(/\.$/, '')}.`;
  const isTransient = data.code === 429 || data.code >= 500;
  throw new (isTransient ? TransientError : FlightcaseError)(CODES[data.code] ?? 'unavailable', message);
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

async function md5Of(path: string): Promise<string> {
  const hash = createHash('md5');
  for await (const chunk of createReadStream(path, { highWaterMark: 1 << 20 })) hash.update(chunk);
  return hash.digest('base64');
}
