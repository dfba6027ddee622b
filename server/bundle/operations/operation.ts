import { z } from 'zod';

type Fields<Shape extends z.ZodRawShape> = keyof Shape extends never ? object : z.infer<z.ZodObject<Shape>>;

/** One kind of entry in the log: what it holds, and what it does to `State`, which is all or part of a snapshot. */
export interface OperationKind<State, Type extends string, Shape extends z.ZodRawShape> {
  type: Type;
  schema: z.ZodType<{ type: Type } & Fields<Shape>>;
  /** Gives the members that change. It decides nothing: the command that wrote the entry already has. */
  apply(state: State, fields: Fields<Shape>): Partial<State>;
}

/**
 * Gives the function that defines operations on `State`. A file that adds its own members to the snapshot, as checks
 * and indexes do, names just those, and so need not import the snapshot that imports it.
 */
export function operationOn<State>() {
  return <Type extends string, Shape extends z.ZodRawShape>(
    type: Type,
    shape: Shape,
    apply: OperationKind<State, Type, Shape>['apply'],
  ): OperationKind<State, Type, Shape> => {
    const schema = z.strictObject({ type: z.literal(type), ...shape });
    return { type, schema: schema as unknown as OperationKind<State, Type, Shape>['schema'], apply };
  };
}

/** The items, with the one that has this id changed. */
export function changed<T extends { id: number }>(
  items: readonly T[],
  id: number,
  change: (item: T) => Partial<T>,
): T[] {
  const index = items.findIndex((item) => item.id === id);
  const item = items[index];
  if (!item) throw new RangeError(`it refers to the id ${id}, which nothing has`);
  return items.with(index, { ...item, ...change(item) });
}

export function without<T extends { id: number }>(items: readonly T[], id: number): T[] {
  return items.filter((item) => item.id !== id);
}
