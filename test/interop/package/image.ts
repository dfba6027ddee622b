// Follows a Dockerfile without Docker. Each stage is a folder that stands for its root, and every absolute path
// is moved below that. An instruction or a flag that this does not know is an error.
import { chmodSync, copyFileSync, cpSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, posix, relative } from 'node:path';
import picomatch from 'picomatch';
import { folder } from '../../support/folder.js';
import { nodeRelease, succeed } from './checkout.js';

const NODE_OF_BASE: Record<string, number> = { 'node:22-bookworm-slim': 22 };

export class Stage {
  readonly root = folder();
  readonly env: Record<string, string> = { PATH: `${this.root}/usr/local/bin:${process.env.PATH}` };
  /** The text of the instructions that take effect in a container, such as CMD. */
  readonly settings: Record<string, string> = {};
  workdir = '/';

  constructor(base: string) {
    for (const path of [tmpdir(), this.root]) chmodSync(path, 0o755);
    for (const path of ['/usr/local/bin', '/tmp']) mkdirSync(this.path(path), { recursive: true });
    chmodSync(this.path('/tmp'), 0o1777);
    copyFileSync(nodeRelease(NODE_OF_BASE[base]!), this.path('/usr/local/bin/node'));
  }

  path(path: string): string {
    return join(this.root, posix.resolve(this.workdir, path));
  }

  moved(text: string): string {
    return text.replace(/(?<=^|[\s=])\//g, `${this.root}/`);
  }

  /** The words of an instruction in its JSON form. */
  words(instruction: string): string[] {
    return JSON.parse(/\[.*/.exec(this.settings[instruction]!)![0]).map((word: string) => this.moved(word));
  }

  /** The arguments of `setpriv` that run a command as the image's user. */
  asUser(command: string[]): string[] {
    const [user, group] = this.settings.USER!.split(':');
    return [`--reuid=${user}`, `--regid=${group}`, '--clear-groups', ...command];
  }

  /** Where and with what variables a container's processes run. */
  options(env: Record<string, string> = {}) {
    return { cwd: this.path('.'), env: { ...this.env, TMPDIR: this.path('/tmp'), ...env } };
  }
}

/** The files that .dockerignore lets through: the last pattern that matches a file or one of its folders decides. */
function contextOf(source: string): string {
  const patterns = readFileSync(join(source, '.dockerignore'), 'utf8').match(/^[^#\n].*/gm)!;
  const isSent = (file: string) => {
    const matches = (pattern: string) => picomatch([pattern, `${pattern}/**`], { dot: true })(file);
    return patterns.findLast((pattern) => matches(pattern.replace(/^!/, '')))?.startsWith('!') ?? true;
  };
  const context = folder();
  const filter = (path: string) => statSync(path).isDirectory() || isSent(relative(source, path));
  cpSync(source, context, { recursive: true, filter });
  return context;
}

async function copy(text: string, stage: Stage, context: string, stages: Map<string, Stage>) {
  const [, from, owner, paths] = /^(?:--from=(\S+) )?(?:--chown=(\S+) )?([^-].*)/.exec(text)!;
  const sources = paths!.split(' ');
  const to = sources.pop()!;
  for (const name of sources) {
    const source = join(from ? stages.get(from)!.root : context, name);
    const target = stage.path(statSync(source).isFile() && to.endsWith('/') ? to + basename(name) : to);
    mkdirSync(dirname(target), { recursive: true });
    await succeed('cp', ['-RPT', '--preserve=mode', source, target]);
    if (owner) await succeed('chown', ['-R', owner, target]);
  }
}

/** Builds the Dockerfile of a copy of the checkout, and gives its last stage. */
export async function buildImage(source: string): Promise<Stage> {
  const context = contextOf(source);
  const dockerfile = readFileSync(join(source, 'docker/Dockerfile'), 'utf8').replaceAll('\\\n', '');
  const stages = new Map<string, Stage>();
  let stage!: Stage;
  for (const [, instruction = '', text = ''] of dockerfile.matchAll(/^([^#\s]+) (.*)/gm)) {
    if (instruction === 'FROM') {
      const [base = '', name = ''] = text.split(' AS ');
      stage = new Stage(base);
      stages.set(name, stage);
    } else if (instruction === 'WORKDIR') {
      stage.workdir = text;
      mkdirSync(stage.path('.'), { recursive: true });
    } else if (instruction === 'ENV') {
      const [name, value] = stage.moved(text).split('=');
      stage.env[name!] = value!;
    } else if (instruction === 'COPY') await copy(text, stage, context, stages);
    else if (instruction === 'RUN') await succeed('sh', ['-c', stage.moved(text)], stage.options());
    else if (/^(USER|EXPOSE|HEALTHCHECK|ENTRYPOINT|CMD)$/.test(instruction))
      stage.settings[instruction] = text;
    else throw new Error(`These tests cannot follow ${instruction}.`);
  }
  // A container has only its last stage, so nothing may lean on another.
  const others = [...stages.values()].filter((other) => other !== stage).map(({ root }) => root);
  await succeed('rm', ['-rf', context, ...others]);
  return stage;
}
