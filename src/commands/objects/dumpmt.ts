import { ifReadable } from '../../common/errors.js';
import { prefixedHex } from '../../common/hex.js';
import { contextLabelOfType } from '../../code/metadata/load-contexts.js';
import { methodRows, methodTableText } from '../code/method-table.js';
import { loaderAllocatorOf } from '../../heap/roots/loader-allocators.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, flag, required } from '../framework/parameters.js';
import { hexOrNull } from '../framework/result.js';
import { fullAddress, heading, labelled } from '../framework/text.js';
import { contextLines } from '../shared/load-context.js';
import { requireType } from '../../session/locate.js';
import { classDetails, classDetailsText, TYPE_LABEL_WIDTH, typeIdentity } from './type-details.js';

export default defineCommand({
  summary: 'Show a method table',
  needs: 'runtime',
  parameters: {
    md: flag('Also list its methods'),
    all: flag('Also show what dumpclass does'),
    methodTable: required(asAddress, 'Its address'),
  },

  run({ methodTable, md, all }, { clr }) {
    const type = requireType(clr, methodTable);
    const { baseSize, componentSize, containsPointers, isCollectible, methodCount, interfaceCount } = type.record;
    return {
      ...typeIdentity(type),
      isFree: type.isFree,
      loaderAllocator: ifReadable(() => hexOrNull(loaderAllocatorOf(clr, type))),
      loadContext: type.isFree ? undefined : ifReadable(() => hexOrNull(clr.access.types.loadContext(methodTable))),
      context: contextLabelOfType(clr, type),
      ...{ baseSize, componentSize, containsPointers, isCollectible, methodCount, interfaceCount },
      methods: md && !type.isFree ? methodRows(clr, methodTable) : undefined,
      class: all ? classDetails(clr, type) : undefined,
    };
  },

  *text(result) {
    if (result.isFree) return yield* ['Free MethodTable'];
    const line = (label: string, value: string | number): string => labelled(label, value, TYPE_LABEL_WIDTH);
    const { loadContext } = result;
    yield line('Parent', fullAddress(result.parent));
    if (result.canonical) yield line('Canonical', fullAddress(result.canonical));
    yield line('Module', fullAddress(result.module));
    yield line('Name', result.runtimeType);
    yield line('mdToken', fullAddress(result.token));
    yield line('File', result.file || 'Unknown Module');
    if (result.loaderAllocator) yield line('LoaderAllocator', fullAddress(result.loaderAllocator));
    if (loadContext !== undefined) {
      yield line(
        'AssemblyLoadContext',
        loadContext ? fullAddress(loadContext) : 'Default ALC, which has no managed object yet',
      );
    }
    yield* contextLines(result.context, TYPE_LABEL_WIDTH);
    yield line('BaseSize', prefixedHex(result.baseSize));
    if (result.componentSize > 0) yield line('ComponentSize', prefixedHex(result.componentSize));
    yield line('Has GC Pointers', String(result.containsPointers));
    yield line('Number of Methods', result.methodCount);
    yield line('Number of IFaces in IFaceMap', result.interfaceCount);
    if (result.methods) yield* ['-'.repeat(38), ...methodTableText(result.methods)];
    if (result.class) yield* ['-'.repeat(38), heading('Additional Details'), ...classDetailsText(result.class)];
  },
});
