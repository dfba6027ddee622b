import { z } from 'zod';
import { Binding, Id, Name, Rule, Step, View } from '../model.js';
import type { Snapshot } from '../snapshot.js';
import { changed, operationOn, without } from './operation.js';

const operation = operationOn<Snapshot>();

export const STEP_OPERATIONS = [
  operation('addStep', { step: Step }, ({ steps, columns }, { step }) => {
    const isJoined = (column: { pack?: number }): boolean =>
      step.kind === 'join' && column.pack === step.pack;
    return {
      steps: [...steps, step],
      columns: [...columns.filter((column) => !isJoined(column)), ...columns.filter(isJoined)],
    };
  }),

  operation('dropStep', { step: Id }, ({ steps }, { step }) => ({ steps: without(steps, step) })),

  operation('addRule', { rule: Rule }, ({ rules }, { rule }) => ({ rules: [...rules, rule] })),

  operation('dropRule', { rule: Id }, ({ rules }, { rule }) => ({ rules: without(rules, rule) })),

  operation('createView', { view: View }, ({ views }, { view }) => ({ views: [...views, view] })),

  operation('dropView', { view: Id }, ({ views }, { view }) => ({ views: without(views, view) })),

  operation('renameView', { view: Id, name: Name }, ({ views }, { view, name }) => ({
    views: changed(views, view, () => ({ name })),
  })),

  // Gives columns to the names of a step, rule or view that was defined before its data arrived.
  operation(
    'bindNames',
    { owner: Id, bindings: z.array(Binding) },
    ({ steps, rules, views }, { owner, bindings }) => {
      const bind = <T extends { id: number }>(item: T): T =>
        item.id === owner ? { ...item, bindings } : item;
      return { steps: steps.map(bind), rules: rules.map(bind), views: views.map(bind) };
    },
  ),
];
