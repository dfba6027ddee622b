import type { Dispatcher } from 'undici';
import { dispatcherFor } from '../../net/dispatcher.js';
import type { Options } from './options.js';
import { Refusal } from './service.js';

export interface ServiceRequest {
  origin: string;
  /** With its query. It is sent as it is, since a signature covers it and `..` may be part of a key. */
  path: string;
  method: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  signal?: AbortSignal;
}

export interface Reply {
  status: number;
  headers: Record<string, string>;
  body: Dispatcher.ResponseData['body'];
}

export type Send = (request: ServiceRequest) => Promise<Reply>;

const LOOPBACK = /^http:\/\/(localhost|127(\.\d+){3}|\[::1\])(:\d+)?$/;

/** Whether a status says that the server is busy or broken for now. */
export function isPassing(status: number): boolean {
  return [408, 429, 500, 502, 503, 504].includes(status);
}

/**
 * The one way out for all three vendors' clients, so that proxies, authorities and time-outs are set once.
 * It follows no redirect, so a credential goes to the configured host alone.
 */
export function transport(options: Options, allowHttp: boolean): Send {
  return async (request) => {
    if (request.origin.startsWith('http:') && !allowHttp && !LOOPBACK.test(request.origin))
      throw options.invalid('allow_http', `must be true to reach ${request.origin} without encryption`);
    const dispatcher = await dispatcherFor(options.settings, request.origin);
    const { statusCode: status, headers: raw, body } = await dispatcher.request(request);
    // Whoever reads the body still meets its error, but one that comes earlier must not end the process.
    body.on('error', () => {});
    const headers = Object.fromEntries(Object.entries(raw).map(([name, value]) => [name, String(value)]));
    if (!isPassing(status)) return { status, headers, body };
    body.destroy();
    throw new Refusal(status, '', headers['retry-after']);
  };
}
