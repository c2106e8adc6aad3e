import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { Fields } from './fields.js';
import type { Sources } from './sources.js';
import type { DescribedField } from './symbols/described-types.js';

/** Reads by name, through the symbols, those parts of the runtime that are written in C#. */
export class CoreClasses {
  constructor(
    readonly sources: Sources,
    private readonly fields: Fields,
  ) {}

  /** 0 if the program does not use it. */
  type(name: string): Address {
    const symbols = this.sources.requireSymbols();
    return symbols.typeNamed(symbols.names.mangle(this.sources.definitions.coreLibrary, name));
  }

  /** Of a struct that holds a reference. */
  size(struct: string): number {
    return this.sources.requireSymbols().statedSize(this.type(struct));
  }

  offset(struct: string, field: string): number {
    return this.field(struct, field).offset;
  }

  staticSlot(type: string, field: string): Address {
    const { place, offset } = this.field(type, field);
    return this.fields.staticBases(this.type(type))[place?.isInObject ? 'gc' : 'nonGc'] + offset;
  }

  private field(type: string, name: string): DescribedField {
    const field = this.fields.of(this.type(type)).find((each) => each.name === name);
    if (!field) throw new DataError(`this version of ${type} has no field ${name}`);
    return field;
  }
}
