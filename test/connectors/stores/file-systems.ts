// Makes the disk behave like a file system that lacks a call, until the test ends.
import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { onTestFinished } from 'vitest';

type Call = (...args: any[]) => Promise<any>;

export function refusal(code: string, syscall: string) {
  return Object.assign(new Error(`${code}: ${syscall}`), { code, syscall });
}

/** Calls `instead` in place of a function of `fs/promises`, with the real one and its arguments. */
export function replaceCall(
  name: keyof typeof fs,
  instead: (real: Call, ...args: any[]) => Promise<unknown>,
) {
  const real = fs[name] as Call;
  const set = (call: Call) => {
    Object.assign(fs, { [name]: call });
    syncBuiltinESMExports();
  };
  set((...args) => instead(real, ...args));
  onTestFinished(() => set(real));
}

export function withoutLinks(code = 'EPERM') {
  replaceCall('link', () => Promise.reject(refusal(code, 'link')));
}

export function withFailingSync(of: 'files' | 'folders', code: string) {
  replaceCall('open', async (open, ...args) => {
    const handle = await open(...args);
    if ((await handle.stat()).isDirectory() === (of === 'folders'))
      handle.sync = () => Promise.reject(refusal(code, 'fsync'));
    return handle;
  });
}
