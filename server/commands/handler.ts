import type { OpenBundle } from '../change/open-bundle.js';
import type { Outcome, Statement } from '../change/statement.js';
import type { Command } from '../language/parser.js';

/** A step that the user's pre- and post- hooks run around. */
export interface HookedStep {
  step: 'fetch' | 'commit';
  /** Given to the hooks as FLIGHTCASE_MESSAGE. */
  message?: string;
}

/** How a command is run, and all that its callers need to know about it. */
export interface Handler<Some extends Command = Command> {
  run(command: Some, statement: Statement): Promise<Outcome> | Promise<void>;
  /** It gives rows and changes nothing, so the library's `query()` takes it. */
  isQuery?: true;
  /** The step that it is about to take on a bundle that may be changed, if hooks apply to that. */
  hookedStep?(command: Some, bundle: OpenBundle): HookedStep | undefined;
}

/** A handler for each command of a family. One that has nothing but `run` is written as that function. */
export type Handlers<Family extends Command> = {
  [Type in Family['type']]:
    | Handler<Extract<Family, { type: Type }>>
    | Handler<Extract<Family, { type: Type }>>['run'];
};
