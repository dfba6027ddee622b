import { FlightcaseError } from '../../connectors/error.js';
import { openStore } from '../../connectors/stores/open-store.js';
import { Log } from '../bundle/log.js';
import { NO_VERSION } from '../bundle/version.js';
import { change } from '../change/change.js';
import type { Setting } from '../config/configuration.js';
import { requireKey } from '../config/keys.js';
import type { BundleCommand } from '../language/commands/bundles.js';
import type { Handlers } from './handler.js';
import { copyHistory, newLog } from './history/copy.js';
import { OPEN_HANDLERS, requirePath } from './open.js';

/** Settings that an engine takes when it starts. */
const ENGINE_KEYS = /^(memory_limit|max_sql_\w+)$/;

/** `s3.region` is short for `region FOR 's3'`, and a bare key is the system's. */
function settingOf({ key, value, scope }: { key: string; value: string; scope?: string }): Setting {
  const dot = key.lastIndexOf('.');
  return { scope: scope ?? (dot < 0 ? 'system' : key.slice(0, dot)), key: key.slice(dot + 1), value };
}

export const BUNDLE_HANDLERS: Handlers<BundleCommand> = {
  async create({ path, ifNotExists }, { session }) {
    if (!ifNotExists) {
      await session.switchTo(await newLog(requirePath(path), session.configuration), NO_VERSION, 'creating');
      return;
    }
    const log = new Log(await openStore(requirePath(path), session.configuration));
    await session.switchTo(log, await log.latest(), 'extending');
  },

  ...OPEN_HANDLERS,

  async extend({ path }, statement) {
    const { session } = statement;
    const { bundle } = session;
    const { version } = bundle.edition;
    if (path !== undefined) {
      if (bundle.changes.length > 0)
        throw new FlightcaseError('invalid', 'COMMIT or RESET the changes before EXTEND TO.');
      const log = await newLog(requirePath(path), session.configuration);
      await copyHistory(bundle, log.store, statement);
      await session.switchTo(log, await log.latest(), 'extending');
    } else if (bundle.access === 'reading') {
      if (bundle.isPinned && (await bundle.log.latest()).number > version.number) {
        const cure = `Open the newest and RESTORE VERSION ${version.number}, or EXTEND TO another path`;
        throw new FlightcaseError('conflict', `Version ${version.number} already has a successor. ${cure}.`);
      }
      bundle.access = 'extending';
    }
  },

  setName: ({ name }, statement) =>
    change(statement, `Set the name to ${name}`, (transaction) =>
      transaction.apply({ type: 'setName', name }),
    ),

  setDescription: ({ description }, statement) =>
    change(statement, 'Set the description', (transaction) =>
      transaction.apply({ type: 'setDescription', description }),
    ),

  async setConfig(command, { session }) {
    const setting = settingOf(command);
    session.configuration.set(setting);
    if (ENGINE_KEYS.test(setting.key)) await session.bundle.stopEngines();
    session.bundle.update(session.bundle.statements);
  },

  async saveConfig(command, statement) {
    const setting = settingOf(command);
    const { savable, secret } = requireKey(setting.scope, setting.key);
    if (!savable || setting.scope.includes('@')) {
      const why = secret || savable ? 'it is a secret' : 'only the person who runs Flightcase may choose it';
      throw new FlightcaseError(
        'denied',
        `${setting.key} cannot be saved in a bundle, because ${why}. Use SET CONFIG or config.yaml.`,
      );
    }
    await change(statement, `Save the setting ${setting.key}`, (transaction) =>
      transaction.apply({ type: 'saveConfig', ...setting }),
    );
  },
};
