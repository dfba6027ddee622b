import { createHash } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { unescape as percentDecode } from 'node:querystring';
import type {
  Connection,
  ConnectorContext,
  Data,
  LocalFile,
  Location,
  SourceArguments,
} from '../../contract.js';
import { FlightcaseError } from '../../error.js';
import { hashFile } from '../../file-hash.js';
import { type Downloaded, download, ENCODINGS } from '../../net/download.js';
import { isSecretName, MASK, redact } from '../../net/redact.js';
import { exchangeOnce, type Headers, type HttpRequest, isHarmless } from '../../net/request.js';
import { scratchFile } from '../../scratch.js';
import { type Builtin, choice, invalid, isOn, serverUrl } from '../builtin.js';
import { type Login, loginFor } from '../login.js';
import { headersFor, parseHeaders } from './headers.js';
import { nextLink, nextPage, type Paging, pagingIn } from './paging.js';
import { formatVersion, haveSameValidators, parseVersion, unlessStill, validatorsOf } from './version.js';

interface Endpoint {
  url: URL;
  method: string;
  body?: string;
  isHeadSupported: boolean;
  paging: Paging;
}

/** One URL, with the pages that follow it, as one location. */
export const connector: Builtin = {
  argumentNames: [
    'url',
    'method',
    'body',
    'headers',
    'head_supported',
    'follow_links',
    'next_page_path',
    'next_page_param',
    'max_pages',
  ],

  check(args) {
    endpointIn(args);
    parseHeaders(args.headers);
    return args;
  },

  async connect(args, context) {
    const endpoint = endpointIn(args);
    const { url, body } = endpoint;
    if (body === MASK || [...url.searchParams.values()].includes(MASK)) {
      throw new FlightcaseError(
        'unauthenticated',
        `The request for ${redact(url)} needs a secret that this machine does not have. Repeat its CREATE SOURCE with yours.`,
      );
    }
    const login = await loginFor('http', url, args, context);
    return new HttpConnection(endpoint, headersFor(url, args, login), login, context);
  },
};

function endpointIn(args: SourceArguments): Endpoint {
  const url = serverUrl(args, 'http');
  const method = choice(args, 'method', ['GET', 'POST', 'PUT']);
  if (method === 'GET' && args.body !== undefined) throw invalid(`A body needs method = 'POST' or 'PUT'.`);
  return {
    url,
    method,
    body: args.body,
    isHeadSupported: isOn(args, 'head_supported'),
    paging: pagingIn(args),
  };
}

class HttpConnection implements Connection {
  /** Whether HEAD showed a second page. The first may then be as it was, though the whole is not. */
  #hasMorePages = false;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly headers: Headers,
    private readonly login: Login,
    private readonly context: ConnectorContext,
  ) {}

  async discover(attached: readonly Location[]): Promise<Location[]> {
    const location = redact(this.endpoint.url);
    const now = validatorsOf(await this.#probe());
    if (!now.etag && !now.modified) return [{ location }];
    const held = attached.find((other) => other.location === location)?.version;
    return [{ location, version: haveSameValidators(now, parseVersion(held)) ? held : formatVersion(now) }];
  }

  async data(location: Location, heldVersion?: string): Promise<Data> {
    const { method, paging } = this.endpoint;
    const held = parseVersion(heldVersion);
    const files: LocalFile[] = [];
    const hash = createHash('sha256');
    const asked = new Set<string>();
    const mayAsk = method === 'GET' && location.version === undefined && !this.#hasMorePages;
    let conditions = mayAsk ? unlessStill(held) : {};
    let validators = {};
    let notice: string | undefined;

    for (let url: URL | null | undefined = this.endpoint.url; url; conditions = {}) {
      this.#admit(url, asked);
      const path = scratchFile(this.context);
      let page = await this.#download(url, conditions, path);
      if (page.status === 304 && nextLink(paging, page.headers)) page = await this.#download(url, {}, path);
      if (page.status === 304 && heldVersion !== undefined) return { kind: 'unchanged' };
      if (page.status === 304)
        throw invalid(`${redact(url)} answered 304 Not Modified. Leave If- headers out.`);
      if (page.status === 204) break;
      files.push({
        path,
        isTemporary: true,
        name: nameOf(page, url),
        contentType: page.headers['content-type'],
      });
      hash.update(await hashFile(path, this.context.signal));
      // The first page's validators say nothing about the others.
      validators = files.length === 1 ? validatorsOf(page.headers) : {};
      url = await nextPage(paging, url, page, path);
      // Some servers leave the field out of a last page, so a slip in its name can only be suspected.
      if (url === undefined && paging.field && files.length === 1)
        notice = `Read one page, which has no field ${paging.field}. If there are more, correct next_page_path.`;
    }

    const sha256 = hash.digest('hex');
    if (sha256 !== held.sha256)
      return { kind: 'files', files, version: formatVersion({ sha256, ...validators }), notice };
    await Promise.all(files.map(({ path }) => rm(path)));
    return { kind: 'unchanged' };
  }

  async close(): Promise<void> {}

  /** The headers of a HEAD request. It is only a short cut, so whatever goes wrong is left for GET to meet. */
  async #probe(): Promise<Headers> {
    const { url, method, isHeadSupported, paging } = this.endpoint;
    if (method !== 'GET' || !isHeadSupported || paging.field !== undefined) return {};
    return exchangeOnce({ ...this.#request(url), method: 'HEAD' }, async ({ status, headers }) => {
      this.#hasMorePages = nextLink(paging, headers) !== undefined;
      return status === 200 && !this.#hasMorePages ? headers : {};
    }).catch(() => ({}));
  }

  #admit(url: URL, asked: Set<string>): void {
    const { mostPages } = this.endpoint.paging;
    const name = redact(this.endpoint.url);
    if (asked.has(url.href)) throw invalid(`The pages of ${name} lead back to one that was already read.`);
    if (asked.add(url.href).size > mostPages)
      throw new FlightcaseError('limit', `${name} has more than ${mostPages} pages. Raise max_pages.`);
  }

  async #download(url: URL, conditions: Headers, path: string): Promise<Downloaded> {
    const request = this.#request(url);
    try {
      return await download(
        { ...request, headers: { ...request.headers, ...conditions } },
        path,
        this.context,
      );
    } catch (error) {
      if (!(error instanceof FlightcaseError) || !['unauthenticated', 'denied'].includes(error.code))
        throw error;
      throw new FlightcaseError(error.code, error.message + this.login.cure);
    }
  }

  /** A later page at the source's own origin gets its credentials, and a page anywhere else gets none. */
  #request(page: URL): HttpRequest {
    const { url, method, body } = this.endpoint;
    const { settings, signal } = this.context;
    const isHome = page.origin === url.origin;
    if (!isHome && body !== undefined)
      throw invalid(`The next page of ${redact(url)} lies at another origin.`);
    const target = new URL(page);
    [target.username, target.password] = ['', ''];
    for (const [name, value] of url.searchParams)
      if (isHome && isSecretName(name) && !target.searchParams.has(name))
        target.searchParams.set(name, value);
    const allowed = Object.entries(this.headers).filter(([name]) => isHome || isHarmless(name));
    const headers = { 'accept-encoding': ENCODINGS, ...Object.fromEntries(allowed) };
    return { url: target.href, method, headers, body, settings, signal };
  }
}

/** The URL, and after it the file name that the server gives, where only that tells the format. */
function nameOf(page: Downloaded, asked: URL): string {
  const address = asked.origin + asked.pathname;
  const offered = /filename\*?=(?:UTF-8'')?"?([^";]+)/i.exec(page.headers['content-disposition'] ?? '')?.[1];
  const name = percentDecode(offered ?? new URL(page.url).pathname).replace(/.*[/\\]/s, '');
  const hasExtension = (text: string): boolean => /\.[a-z]\w{1,6}$/i.test(text);
  return hasExtension(name) && !hasExtension(asked.pathname) ? `${address} as ${name}` : address;
}
