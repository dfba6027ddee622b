import { expect, test } from 'vitest';
import { orders, rules } from './orders.js';

test('a check that reads another version is told to leave the version out', async () => {
  const { bundle } = await orders();
  const suite = rules('satisfies: "id IN (SELECT id FROM bundle AT (VERSION => 1))"');
  await expect(bundle.check(suite)).rejects.toThrow(
    'line 4: SQL that is stored in a bundle cannot read bundle at another version. Leave out AT (…).',
  );
});
