import { openStore } from '../../connectors/stores/open-store.js';
import { Log } from '../bundle/log.js';
import { backUp } from '../commands/history/backup.js';
import { requirePath } from '../commands/open.js';
import { info, warning } from '../config/notice.js';
import { type CommonOptions, configurationOf } from './options.js';
import { clearProgress, showProgress } from './report.js';
import { interruption, noticeOf } from './sql.js';

export async function runBackup(bundle: string, destination: string, options: CommonOptions): Promise<void> {
  const configuration = await configurationOf(options);
  const notice = noticeOf(configuration);
  const source = new Log(await openStore(requirePath(bundle), configuration));
  await backUp(source, destination, configuration, {
    signal: interruption(),
    progress: showProgress,
    notice: (text) => notice(info(text)),
    warn: (text) => notice(warning(text)),
  }).finally(clearProgress);
}
