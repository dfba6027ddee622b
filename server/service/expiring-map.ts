/**
 * A map whose entries end a fixed time after they were last set, and past `capacity` oldest first.
 * It needs no timer, since each use clears away what has expired.
 */
export class ExpiringMap<Value> {
  /** The first to expire comes first. */
  readonly #entries = new Map<string, { value: Value; expires: number }>();

  constructor(
    private readonly seconds: number,
    private readonly capacity = Number.POSITIVE_INFINITY,
    private readonly onRemove: (value: Value) => void = () => {},
  ) {}

  get size(): number {
    this.sweep();
    return this.#entries.size;
  }

  get(key: string): Value | undefined {
    this.sweep();
    return this.#entries.get(key)?.value;
  }

  set(key: string, value: Value): void {
    this.#entries.delete(key);
    this.#entries.set(key, { value, expires: Date.now() + this.seconds * 1000 });
    this.sweep();
  }

  delete(key: string): void {
    const entry = this.#entries.get(key);
    this.#entries.delete(key);
    if (entry) this.onRemove(entry.value);
  }

  /** The oldest comes first. */
  *[Symbol.iterator](): Generator<[string, Value]> {
    this.sweep();
    for (const [key, { value }] of this.#entries) yield [key, value];
  }

  sweep(): void {
    const now = Date.now();
    for (const [key, { expires }] of this.#entries) {
      if (expires > now && this.#entries.size <= this.capacity) return;
      this.delete(key);
    }
  }
}
