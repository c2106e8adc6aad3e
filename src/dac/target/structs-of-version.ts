import type { Target } from './target.js';
import { descriptorInDump } from './find-descriptor.js';
import { tablesFor } from '../layout/known-layouts.js';
import { VERSIONS } from '../layout/layout.js';
import { Structs } from '../layout/structs.js';

/**
 * For the few structures that are read beside the DAC, which has no call for them. The layout is not proven, and has no
 * globals. Without a version, it has only the tables that hold on every runtime.
 */
export function structsOfVersion(target: Target, majorVersion = 0): Structs {
  const { os, architecture } = target.dump;
  const platform = { majorVersion, os, architecture };
  const descriptor = VERSIONS.includes(majorVersion) ? descriptorInDump(target) : undefined;
  return new Structs(target.memory, { ...platform, tables: tablesFor(platform) }, undefined, descriptor);
}
