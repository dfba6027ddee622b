// Another engine that reads and writes Delta tables, in a Python process that a test talks to.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { folder } from '../../support/folder.js';
import { interopPython } from '../../support/tools.js';

const beside = (name: string) => fileURLToPath(new URL(name, import.meta.url));

export interface Engine {
  /** Runs Python, in which each value stands as a literal, and gives the value of its last expression. */
  run(code: TemplateStringsArray, ...values: (string | number)[]): Promise<any>;
  stop(): Promise<void>;
}

/** Runs a script that ends by calling `serve` of engine.py. */
export function startEngine(interpreter: string, args: string[], env = {}): Engine {
  const child = spawn(interpreter, args, {
    cwd: folder(),
    env: { ...process.env, TZ: 'UTC', PYTHONPATH: beside('.'), ...env },
  });
  let log = '';
  child.stderr.on('data', (chunk) => {
    log = (log + chunk).slice(-4000);
  });
  const ended = once(child, 'close');
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return {
    async run(code, ...values) {
      const text = String.raw(code, ...values.map((value) => JSON.stringify(value))).replace(/^ +/gm, '');
      child.stdin.write(`${JSON.stringify(text)}\n`);
      for (let line = await lines.next(); !line.done; line = await lines.next()) {
        if (!line.value.startsWith('answer ')) continue;
        const { value, error } = JSON.parse(line.value.slice('answer '.length));
        if (error) throw new Error(error);
        return value;
      }
      throw new Error(`The engine has ended: ${log}`);
    },
    async stop() {
      child.stdin.end();
      await ended;
    },
  };
}

export function startDeltaRs(): Engine {
  return startEngine(interopPython(), [beside('delta_rs.py')]);
}
