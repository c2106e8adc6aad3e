import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import type { AddedFieldRecord } from '../../dac/access/added-fields.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import type { FieldRecord } from '../../dac/access/types.js';
import { ManagedField } from './managed-field.js';
import type { ManagedType } from './managed-type.js';
import type { TypeCatalog } from './type-catalog.js';

const valuesOf = perOwner(
  ({ access }: TypeCatalog) =>
    new Map(
      access.addedFields
        .values()
        .map(({ object, module, token, address }) => [`${object} ${module} ${token}`, address]),
    ),
);

/** A field that hot reload added to a class which was already loaded. The runtime stores it apart, on first use. */
class AddedField extends ManagedField {
  override readonly isAdded = true;

  constructor(
    owner: ManagedType,
    override readonly record: AddedFieldRecord,
  ) {
    super(owner, record);
  }

  override addressIn(data: Address): Address {
    const { module, token } = this.record;
    return valuesOf(this.owner.catalog).get(`${data - this.owner.catalog.objectLayout.fields} ${module} ${token}`) ?? 0;
  }

  override staticSlot(): Address {
    return this.record.staticSlot;
  }
}

const recordsOf = perOwner(({ access, images, reporter }: TypeCatalog) =>
  memoize((module: ModuleRecord): readonly AddedFieldRecord[] => {
    const records = ifReadable(() => access.addedFields.inModule(module.address));
    if (!records)
      reporter.partial(`the dump lacks the fields that hot reload added to ${images.assemblyName(module)}.`);
    return records ?? [];
  }),
);

export function addedFieldsIn(catalog: TypeCatalog, module: ModuleRecord | undefined): readonly AddedFieldRecord[] {
  return module?.editedMetadata ? recordsOf(catalog)(module) : [];
}

/** The added fields of a type, other than those among the `declared` ones that it was loaded with. */
export function addedFieldsOf(type: ManagedType, declared: readonly FieldRecord[]): ManagedField[] {
  const all = addedFieldsIn(type.catalog, type.module);
  const exact = all.filter(({ owner }) => owner === type.methodTable);
  // An instantiation that was made after the edit shares the fields of its canonical form.
  return (exact.length > 0 ? exact : all.filter(({ owner }) => owner === type.record.canonical))
    .filter(({ token }) => !declared.some((field) => field.token === token))
    .map((record) => new AddedField(type, record));
}
