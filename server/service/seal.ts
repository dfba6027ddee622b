import { createHmac, createSecretKey, type KeyObject, randomBytes, timingSafeEqual } from 'node:crypto';
import { createRequire } from 'node:module';
import type { Root, Type } from 'protobufjs';
import { FlightcaseError } from '../../connectors/error.js';

/** What each message of proto/sealed.proto begins with. */
export interface Sealed {
  user: string;
  /** In milliseconds since the epoch. */
  expires: number;
}

/** A message of proto/sealed.proto. */
export type SealedName = `Sealed${string}`;

const MARK_BYTES = 32;
const DECODING = { longs: Number, defaults: true };

const require = createRequire(import.meta.url);
const types = new Map<SealedName, Type>();
let definitions: Root | undefined;

/** They are loaded when one is first needed, which for some doors is never. */
function typeOf(name: SealedName): Type {
  definitions ??= (require('protobufjs') as typeof import('protobufjs')).loadSync(
    require.resolve('#proto/sealed.proto'),
  );
  if (!types.has(name)) types.set(name, definitions.lookupType(name));
  return types.get(name) as Type;
}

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

  close<Message extends Sealed>(name: SealedName, message: Message): Buffer {
    const content = typeOf(name).encode(message).finish();
    return Buffer.concat([this.mark(name, content), content]);
  }

  /** Undefined unless these bytes were sealed as such a message, with this secret. It may have expired. */
  open<Message extends Sealed>(name: SealedName, sealed: Uint8Array): Message | undefined {
    const [mark, content] = [sealed.subarray(0, MARK_BYTES), sealed.subarray(MARK_BYTES)];
    if (mark.length !== MARK_BYTES || !timingSafeEqual(mark, this.mark(name, content))) return undefined;
    const type = typeOf(name);
    try {
      return type.toObject(type.decode(content), DECODING) as Message;
    } catch (cause) {
      throw new FlightcaseError('invalid', `The request holds a malformed ${name} message.`, { cause });
    }
  }
}
