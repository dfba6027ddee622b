// Earlier releases exported the base classes of `Bundle` as types. Code that names one goes on compiling.
import type { Bundle } from './bundle.js';

/** @deprecated Use `Bundle`. */
export type Sourcing = Bundle;

/** @deprecated Use `Bundle`. */
export type Plugging = Bundle;

/** @deprecated Use `Bundle`. */
export type Checking = Bundle;

/** @deprecated Use `Bundle`. */
export type Indexing = Bundle;
