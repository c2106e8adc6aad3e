import { ifReadable } from '../../../common/errors.js';
import { extentAt } from '../../../common/extents.js';
import { findExport } from '../../../images/module-image.js';
import type { Target } from '../../target.js';
import { DESCRIPTOR_EXPORT, type Descriptor, readDescriptor } from './descriptor.js';

export function descriptorInDump({ dump, memory, runtimeModule }: Target): Descriptor | undefined {
  return ifReadable(() => {
    const address = findExport(dump.memory, runtimeModule, DESCRIPTOR_EXPORT);
    return address !== undefined && extentAt(dump.ranges, address) ? readDescriptor(memory, address) : undefined;
  });
}
