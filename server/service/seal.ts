import { createHmac, createSecretKey, type KeyObject, randomBytes, timingSafeEqual } from 'node:crypto';
import { decode, encode, type Messages } from '../flight/messages.js';

type SealedName = Extract<keyof Messages, `Sealed${string}`>;

const MARK_BYTES = 32;

/** Signs what clients carry for the server, so that it need keep nothing, and any replica can read it. */
export class Seal {
  readonly #key: KeyObject;

  /** Without a secret, what is sealed ends with this process. */
  constructor(secret: string | undefined) {
    this.#key = createSecretKey(secret === undefined ? randomBytes(MARK_BYTES) : Buffer.from(secret));
  }

  /** A keyed hash. `purpose` keeps a mark that was made for one use from passing for another. */
  mark(purpose: string, content: string | Uint8Array): Buffer {
    return createHmac('sha256', this.#key).update(`${purpose}\0`).update(content).digest();
  }

  close<Name extends SealedName>(name: Name, message: Messages[Name]): Buffer {
    const content = encode(name, message);
    return Buffer.concat([this.mark(name, content), content]);
  }

  /** Undefined unless these bytes were sealed as such a message, with this secret. It may have expired. */
  open<Name extends SealedName>(name: Name, sealed: Uint8Array): Messages[Name] | undefined {
    const [mark, content] = [sealed.subarray(0, MARK_BYTES), sealed.subarray(MARK_BYTES)];
    const isOurs = mark.length === MARK_BYTES && timingSafeEqual(mark, this.mark(name, content));
    return isOurs ? decode(name, content) : undefined;
  }
}
