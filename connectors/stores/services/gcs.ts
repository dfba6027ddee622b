import { randomUUID } from 'node:crypto';
import type { Settings } from '../../settings.js';
import type { BucketObject } from '../bucket.js';
import { type Authorize, gcsCredentials } from './gcs-credentials.js';
import { Options, variable } from './options.js';
import {
  type Content,
  notAListing,
  type Page,
  type PageRequest,
  Refusal,
  type Service,
  type Upload,
} from './service.js';
import { type Reply, type Send, type ServiceRequest, transport } from './transport.js';

/** An object as the JSON API describes it. */
interface Resource {
  name: string;
  size?: string;
  updated: string;
  generation: string;
}

interface Listing {
  kind?: string;
  items?: Resource[];
  nextPageToken?: string;
}

const FIELDS = 'name,size,updated,generation';
/** The status with which a resumable upload asks for more. */
const INCOMPLETE = 308;

export async function connect(name: string, url: string, settings: Settings): Promise<Service> {
  const options = new Options(settings, 'gcs', url);
  const given = options.text('endpoint');
  const emulator = given ? undefined : variable('STORAGE_EMULATOR_HOST')?.replace(/^(?!.*:\/\/)/, 'http://');
  const endpoint = options.address('endpoint', given ?? emulator ?? 'https://storage.googleapis.com');
  const send = transport(options, !!emulator || options.isOn('allow_http', 'GOOGLE_ALLOW_HTTP'));
  const base = new URL(endpoint.replace(/\/storage\/v1$/, ''));
  return new GcsService(name, base, send, await gcsCredentials(options, !!emulator));
}

class GcsService implements Service {
  readonly credentialsCure: string;
  readonly mayIgnoreConditions: boolean;
  readonly #objects: string;
  readonly #uploads: string;

  constructor(
    bucket: string,
    private readonly endpoint: URL,
    private readonly send: Send,
    private readonly authorize: Authorize | undefined,
  ) {
    const base = endpoint.pathname.replace(/\/$/, '');
    this.#objects = `${base}/storage/v1/b/${bucket}/o`;
    this.#uploads = `${base}/upload/storage/v1/b/${bucket}/o`;
    this.mayIgnoreConditions = !endpoint.hostname.endsWith('.googleapis.com');
    this.credentialsCure = authorize
      ? 'Check the Google credentials, and the roles they have on the bucket.'
      : 'No credentials were sent. Set GOOGLE_APPLICATION_CREDENTIALS or gcs.service_account_path.';
  }

  async page({ prefix, delimiter, token }: PageRequest, signal?: AbortSignal): Promise<Page> {
    const fields = `kind,nextPageToken,items(${FIELDS})`;
    const path = this.#objects + query({ prefix, delimiter, pageToken: token, fields });
    const listing = await json<Listing>(await this.#call({ method: 'GET', path, signal }));
    if (listing?.kind !== 'storage#objects') throw notAListing();
    return { objects: (listing.items ?? []).map(objectOf), next: listing.nextPageToken };
  }

  async stat(key: string, signal?: AbortSignal): Promise<BucketObject> {
    const path = this.#object(key) + query({ fields: FIELDS });
    const resource = await json<Resource>(await this.#call({ method: 'GET', path, signal }));
    if (!resource?.name) throw new Error('the reply describes no object. Check the endpoint and the proxy');
    return objectOf(resource);
  }

  async get(key: string, start: number, signal?: AbortSignal): Promise<Content> {
    const { body, headers } = await this.#call({
      method: 'GET',
      path: `${this.#object(key)}?alt=media`,
      // Unless gzip is accepted, an object stored with that encoding comes unpacked, and ranges are ignored.
      headers: { 'accept-encoding': 'gzip', ...(start > 0 && { range: `bytes=${start}-` }) },
      signal,
    });
    const length = headers['content-length'] ?? headers['x-goog-stored-content-length'];
    return {
      body,
      version: headers['x-goog-generation'] ?? '',
      range: headers['content-range'],
      length: length === undefined ? undefined : Number(length),
    };
  }

  async put(key: string, content: Uint8Array, ifAbsent: boolean, signal?: AbortSignal): Promise<void> {
    const ifGenerationMatch = ifAbsent ? '0' : undefined;
    // The plainer `media` upload would do for Google, but emulators ignore its condition.
    const path = this.#uploads + query({ uploadType: 'multipart', name: key, ifGenerationMatch });
    const boundary = randomUUID();
    const headers = { 'content-type': `multipart/related; boundary=${boundary}` };
    const opening = (type: string): string => `--${boundary}\r\nContent-Type: ${type}\r\n\r\n`;
    const head = `${opening('application/json')}${JSON.stringify({ name: key })}\r\n${opening('application/octet-stream')}`;
    const body = Buffer.concat([Buffer.from(head), content, Buffer.from(`\r\n--${boundary}--\r\n`)]);
    await this.#command({ method: 'POST', path, headers, body, signal });
  }

  async beginUpload(key: string, size: number, signal?: AbortSignal): Promise<Upload> {
    const begun = await this.#command({
      method: 'POST',
      path: this.#uploads + query({ uploadType: 'resumable', name: key }),
      headers: { 'content-type': 'application/json', 'x-upload-content-length': String(size) },
      body: '{}',
      signal,
    });
    // Only the session's path is taken, so that a reply cannot lead the token to another host.
    const session = new URL(begun.headers.location ?? '', this.endpoint);
    const path = session.pathname + session.search;
    return {
      width: 1,
      add: async ({ offset, bytes: body }, signal) => {
        const last = offset + body.length - 1;
        const headers = { 'content-range': `bytes ${offset}-${last}/${size}` };
        const reply = await this.#command({ method: 'PUT', path, headers, body, signal });
        // The server may keep less than it was sent. It skips what it has when the part comes again.
        if (reply.status === INCOMPLETE && (last === size - 1 || !reply.headers.range?.endsWith(`-${last}`)))
          throw new Refusal(503, 'PartNotKept');
      },
      // The last part completes the object.
      finish: async () => {},
      abandon: async () => {
        await this.#command({ method: 'DELETE', path });
      },
    };
  }

  async delete(key: string): Promise<void> {
    await this.#command({ method: 'DELETE', path: this.#object(key) });
  }

  #object(key: string): string {
    return `${this.#objects}/${encodeURIComponent(key)}`;
  }

  async #call(call: Omit<ServiceRequest, 'origin'>): Promise<Reply> {
    const headers = { ...call.headers, ...(await this.authorize?.()) };
    const reply = await this.send({ ...call, origin: this.endpoint.origin, headers });
    if (reply.status < 300 || (reply.status === INCOMPLETE && call.method === 'PUT')) return reply;
    const failure = await json<{ error?: { errors?: { reason?: string }[] } }>(reply);
    throw new Refusal(reply.status, failure?.error?.errors?.[0]?.reason);
  }

  /** A call whose reply has no body of interest. */
  async #command(call: Omit<ServiceRequest, 'origin'>): Promise<Reply> {
    const reply = await this.#call(call);
    await reply.body.dump();
    return reply;
  }
}

function query(values: Record<string, string | undefined>): string {
  const pairs = Object.entries(values).flatMap(([name, value]) =>
    value ? [`${name}=${encodeURIComponent(value)}`] : [],
  );
  return `?${pairs.join('&')}`;
}

async function json<T>({ body }: Reply): Promise<T | undefined> {
  const text = await body.text();
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function objectOf({ name, size, updated, generation }: Resource): BucketObject {
  return { key: name, size: Number(size ?? 0), modified: Date.parse(updated), version: String(generation) };
}
