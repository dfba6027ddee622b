// A transaction's id is the process that issued it, a random part, and a checksum that ties both to a user. So any
// server can tell a real id from a made-up one without a list. It needs no secret, since an id grants nothing.
import { randomBytes, randomUUID } from 'node:crypto';
import { FlightcaseError } from '../../../connectors/error.js';
import { sha256 } from '../../bundle/commit.js';
import type { User } from '../login/user.js';

/** Release 2f7eb82 gave writers ids of this form, and readers random bytes. A connection can outlast an upgrade. */
const OLD_WRITER_FORM = /^[0-9a-f-]{36} \d+ [0-9a-f-]{36}$/;
const OLD_READER_LENGTH = 16;

export class TransactionIds {
  readonly #process = randomUUID();

  issue(user: User): string {
    const nonce = randomBytes(16).toString('base64url');
    return withChecksum(`${this.#process} ${nonce}`, user);
  }

  /** False for the id of a replica, or of this server before it restarted. Throws if no server gave it to this user. */
  isFromHere(id: string, { user, isWriter }: { user: User; isWriter: boolean }): boolean {
    if (id === withChecksum(id.slice(0, id.lastIndexOf(' ')), user)) return id.startsWith(this.#process);
    if (isWriter ? OLD_WRITER_FORM.test(id) : id.length === OLD_READER_LENGTH) return false;
    throw new FlightcaseError('invalid', 'This user has never begun a transaction with that id. Begin one.');
  }
}

function withChecksum(text: string, user: User): string {
  return `${text} ${sha256(`${text} ${user.id}`).slice(0, 16)}`;
}
