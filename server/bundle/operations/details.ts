import { z } from 'zod';
import { SavedSetting } from '../model.js';
import type { Snapshot } from '../snapshot.js';
import { operationOn } from './operation.js';

const operation = operationOn<Snapshot>();

export const DETAIL_OPERATIONS = [
  operation('setName', { name: z.string() }, (_, { name }) => ({ name })),

  operation('setDescription', { description: z.string() }, (_, { description }) => ({ description })),

  operation('saveConfig', SavedSetting.shape, ({ settings }, setting) => ({
    settings: [...settings.filter((old) => old.scope !== setting.scope || old.key !== setting.key), setting],
  })),
];
