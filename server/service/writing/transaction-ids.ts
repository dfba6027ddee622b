import { randomBytes, randomUUID } from 'node:crypto';
import { FlightcaseError } from '../../../connectors/error.js';
import type { User } from '../login/user.js';
import type { Seal } from '../seal.js';

/** The process that issued it, and two more parts. The ids of release 2f7eb82's writers have this form too. */
const FORM = /^([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}) (\S{1,64}) (\S{1,64})$/;

/** Issues the ids of transactions, and tells of any text whether this process has, without keeping a list. */
export class TransactionIds {
  readonly #process = randomUUID();

  constructor(private readonly seal: Seal) {}

  issue(user: User): string {
    const nonce = randomBytes(16).toString('base64url');
    return `${this.#process} ${nonce} ${this.#mark(nonce, user)}`;
  }

  /** False for the id of a replica, or of this server before it restarted. Throws if no server gave it to this user. */
  isFromHere(id: string, user: User): boolean {
    const [, process, nonce = '', mark] = FORM.exec(id) ?? [];
    if (process !== undefined && process !== this.#process) return false;
    if (mark === this.#mark(nonce, user)) return true;
    throw new FlightcaseError('invalid', 'This user has never begun a transaction with that id. Begin one.');
  }

  #mark(nonce: string, user: User): string {
    return this.seal.mark('transaction', `${nonce} ${user.id}`).toString('base64url', 0, 12);
  }
}
