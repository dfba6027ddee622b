// CREATE TAG and DROP TAG. The function given to `change` may run again on top of another writer's commit, so it reads
// only its transaction. Which version a tag names is decided before that, and stays the one that the user meant.
import { FlightcaseError } from '../../connectors/error.js';
import { filesOf } from '../bundle/snapshot.js';
import { change, requireWritable } from '../change/change.js';
import { find, requireFree } from '../change/find.js';
import type { Edition } from '../edition/edition.js';
import type { TagCommand } from '../language/commands/tags.js';
import type { Handlers } from './handler.js';
import { requireStored } from './history/commit.js';

export const TAG_HANDLERS: Handlers<TagCommand> = {
  async createTag({ name, version: given }, statement) {
    const { bundle } = statement.session;
    requireWritable(bundle);
    const version = given ?? unchangedVersion(bundle.edition);
    if (version !== undefined) await requireTaggable(bundle.edition, version);
    const description = `Create tag ${name}${version === undefined ? '' : ` at version ${version}`}`;
    return change(statement, description, (transaction) => {
      requireFree(transaction.tags, name, 'tag');
      transaction.apply({ type: 'createTag', name, ...(version !== undefined && { version }) });
    });
  },

  dropTag: ({ name }, statement) =>
    change(statement, `Drop tag ${name}`, (transaction) => {
      transaction.apply({ type: 'dropTag', name: find(transaction.tags, name, 'tag', 'TAGS').name });
    }),
};

/** The open version, if there is one and the draft has changed nothing but tags. */
function unchangedVersion({ version, changes }: Edition): number | undefined {
  const onlyTags = changes.every(({ operations }) =>
    operations.every(({ type }) => type === 'createTag' || type === 'dropTag'),
  );
  return onlyTags && version.number > 0 ? version.number : undefined;
}

async function requireTaggable(edition: Edition, version: number): Promise<void> {
  const newest = edition.version.number;
  // `at` would also find a version that another writer has committed since this one was opened.
  if (newest > 0 && version > newest)
    throw new FlightcaseError(
      'not_found',
      `There is no version ${version}: the bundle has versions 1 to ${newest}.`,
    );
  const { snapshot } = await edition.at(version);
  await requireStored(edition.bundle.log.store, filesOf(snapshot), `Version ${version} cannot be tagged`);
}
