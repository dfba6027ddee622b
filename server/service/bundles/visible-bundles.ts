import { FlightcaseError } from '../../../connectors/error.js';
import type { ServedBundle } from './served-bundle.js';
import type { ServedBundles } from './served-bundles.js';

/** The bundles that one user may see. To them, the others do not exist. */
export class VisibleBundles {
  /** Without `granted`, all. */
  constructor(
    private readonly bundles: ServedBundles,
    private readonly granted: readonly string[] | undefined,
  ) {}

  /** In the order in which they are served. */
  get all(): readonly ServedBundle[] {
    return this.bundles.all.filter((bundle) => this.#isGranted(bundle));
  }

  get schemas(): string[] {
    return this.all.map(({ schema }) => schema);
  }

  get first(): ServedBundle | undefined {
    return this.bundles.all.find((bundle) => this.#isGranted(bundle));
  }

  named(schema: string): ServedBundle | undefined {
    const bundle = this.bundles.named(schema);
    return bundle && this.#isGranted(bundle) ? bundle : undefined;
  }

  /** The bundle that a change is to. */
  toChange(schema: string | undefined): ServedBundle {
    const bundle = schema === undefined ? undefined : this.named(schema);
    if (bundle) return bundle;
    const cure = 'SHOW SCHEMAS lists them';
    throw new FlightcaseError('not_found', `There is no bundle ${schema ?? 'to change'}. ${cure}.`);
  }

  #isGranted({ schema }: ServedBundle): boolean {
    return this.granted?.includes(schema) ?? true;
  }
}
