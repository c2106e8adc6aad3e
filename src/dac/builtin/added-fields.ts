import { DataError, ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { followList } from '../../common/linked-list.js';
import { lazy, memoize } from '../../common/memo.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { parseFieldSignature } from '../../images/metadata/signature.js';
import type { AddedFieldAccess, AddedFieldRecord, AddedFieldValue } from '../access/added-fields.js';
import type { FieldRecord } from '../access/types.js';
import { objectLayoutOf } from '../layout/object-layout.js';
import type { BuiltinRuntime } from './builtin-runtime.js';
import { Fields } from './types/fields.js';

const MOST_CLASSES = 1 << 20;

/** The runtime keeps an added static with its FieldDesc, and an added instance field with each object's sync block. */
export class AddedFields implements AddedFieldAccess {
  constructor(private readonly runtime: BuiltinRuntime) {}

  private readonly descs = lazy(() => {
    const { structs, types, modules } = this.runtime;
    return new Fields(structs, types.tables, modules, types.resolver);
  });

  readonly inModule = memoize((module: Address): AddedFieldRecord[] => {
    const { structs } = this.runtime;
    const list = module + structs.offset('Module.EnCClassList');
    const length = structs.u32(list, 'UnorderedArrayBase.Count');
    if (length > MOST_CLASSES) throw new DataError("a module's list of edited classes is damaged");
    const table = structs.pointer(list, 'UnorderedArrayBase.Table');
    const classes = Array.from({ length }, (_, index) => structs.memory.pointer(table + index * structs.pointerSize));
    return classes.flatMap((edited) => this.inClass(edited));
  });

  readonly values = lazy((): AddedFieldValue[] => {
    const { structs, syncBlocks, roots } = this.runtime;
    const helpers = new Map(roots.handles().found.map(({ handle, secondary }) => [handle, secondary]));
    return syncBlocks.list().flatMap(({ address, object }) => {
      const first = structs.follow(address, 'SyncBlock.EnCInfo', 'EnCSyncBlockInfo.List');
      const entries = followList('added fields', first, (entry) => structs.pointer(entry, 'EnCAddedField.Next'));
      return Array.from(entries, (entry) => {
        const desc = structs.pointer(entry, 'EnCAddedField.FieldDesc');
        const { module, token, elementType } = this.descs().read(
          desc,
          structs.pointer(desc, 'FieldDesc.MTOfEnclosingClass'),
        );
        const helper = helpers.get(structs.pointer(entry, 'EnCAddedField.FieldData'));
        if (!helper) throw new DataError('the dump lacks the handle that holds the value of an added field');
        return { object, module, token, address: this.valueIn(helper, elementType) };
      });
    });
  });

  /** A dependent handle ties a helper to the object. The helper's one field is the reference, a box or an array. */
  private valueIn(helper: Address, elementType: number): Address {
    const { fields, arrayData } = objectLayoutOf(this.runtime.structs);
    const slot = helper + fields;
    if (elementType === ElementType.Class) return slot;
    const holder = this.runtime.structs.memory.pointer(slot);
    return holder && holder + (elementType === ElementType.ValueType ? fields : arrayData);
  }

  private inClass(edited: Address): AddedFieldRecord[] {
    const { structs } = this.runtime;
    const owner = structs.pointer(edited, 'EnCEEClassData.MethodTable');
    const next = (element: Address): Address => structs.pointer(element, 'EnCAddedFieldElement.Next');
    return (['EnCEEClassData.AddedInstanceFields', 'EnCEEClassData.AddedStaticFields'] as const)
      .flatMap((list) => [...followList('added fields', structs.pointer(edited, list), next)])
      .map((element) => {
        const field = this.descs().read(element + structs.offset('EnCAddedFieldElement.FieldDesc'), owner);
        if (structs.u32(field.address, 'EnCFieldDesc.NeedsFixup') === 0) {
          return { ...field, owner, staticSlot: this.staticSlotOf(field) };
        }
        return { ...field, owner, staticSlot: 0, elementType: this.elementTypeOf(field) };
      });
  }

  private staticSlotOf({ address, storage, elementType }: FieldRecord): Address {
    const { structs } = this.runtime;
    const data = storage === 'instance' ? 0 : structs.pointer(address, 'EnCFieldDesc.StaticFieldData');
    const value = data && data + structs.offset('EnCAddedStaticField.FieldData');
    const isObject = elementType === ElementType.Class || elementType === ElementType.ValueType;
    return value && isObject ? structs.memory.pointer(value) : value;
  }

  /** The runtime completes a FieldDesc only when code first uses the field. */
  private elementTypeOf({ module, token, typeMethodTable }: FieldRecord): number {
    const { types, modules } = this.runtime;
    if (typeMethodTable)
      return types.tables.isValueType(typeMethodTable) ? types.tables.storedAs(typeMethodTable) : ElementType.Class;
    const signature = ifReadable(() => modules.metadata(module)?.field(token).signature);
    const declared = signature && parseFieldSignature(signature);
    const named = declared?.kind === 'generic' ? declared.type : declared;
    return named?.kind === 'named' && named.isValueType ? ElementType.ValueType : ElementType.Class;
  }
}
