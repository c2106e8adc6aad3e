import { DataError, ifReadable } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import { lazy } from '../../../common/memo.js';
import { parseFieldSignature } from '../../../images/metadata/signature.js';
import { makeToken, Table } from '../../../images/metadata/tokens.js';
import type { FieldRecord } from '../../access/types.js';
import type { BuiltinModules } from '../modules.js';
import type { Structs } from '../../layout/structs.js';
import { type MethodTables, typeDescOf } from './method-tables.js';
import type { TypeResolver } from './type-resolver.js';

const FirstWord = { row: 0xffffff, static: 1 << 24, threadStatic: 1 << 25 };
const SecondWord = { offset: 0x7ffffff, elementTypeShift: 27 };

/** Decodes a class's array of FieldDescs. */
export class Fields {
  constructor(
    private readonly structs: Structs,
    private readonly tables: MethodTables,
    private readonly modules: BuiltinModules,
    private readonly resolver: TypeResolver,
  ) {}

  declaredBy(methodTable: Address): FieldRecord[] {
    const { structs, tables } = this;
    if (methodTable === tables.free()) return [];
    const eeClass = tables.eeClass(methodTable);
    const parent = structs.pointer(methodTable, 'MethodTable.ParentMethodTable');
    // The count of instance fields includes the inherited ones; that of statics does not.
    const inherited = parent && tables.count(parent, 'NumInstanceFields');
    const length =
      tables.count(methodTable, 'NumInstanceFields') - inherited + tables.count(methodTable, 'NumStaticFields');
    // The continuation types that .NET 11 makes at run time count not even the inherited ones.
    if (length <= 0) return [];
    const first = structs.pointer(eeClass, 'EEClass.FieldDescList');
    const addresses = Array.from({ length }, (_, index) => first + index * structs.size('FieldDesc'));
    // A count that is too high runs into other data, which would pass for fields.
    const ownerOf = (field: Address): Address => structs.pointer(field, 'FieldDesc.MTOfEnclosingClass');
    if (addresses.some((field) => ownerOf(field) !== ownerOf(first)))
      throw new DataError(`the list of fields of the type ${prefixedHex(methodTable)} is damaged`);
    return addresses.map((field) => this.read(field, methodTable));
  }

  read(address: Address, owner: Address): FieldRecord {
    const first = this.structs.u32(address, 'FieldDesc.DWord1');
    const second = this.structs.u32(address, 'FieldDesc.DWord2');
    const module = this.tables.module(owner);
    const token = makeToken(Table.Field, first & FirstWord.row);
    // A generic type is found by a search of all instantiations, and few callers need a field's type.
    const type = lazy(() => ifReadable(() => this.typeOf(module, token, owner)) ?? 0);
    return {
      address,
      module,
      token,
      elementType: second >>> SecondWord.elementTypeShift,
      get typeMethodTable() {
        return type();
      },
      offset: second & SecondWord.offset,
      storage: first & FirstWord.threadStatic ? 'threadStatic' : first & FirstWord.static ? 'static' : 'instance',
    };
  }

  private typeOf(module: Address, token: number, owner: Address): Address {
    const signature = this.modules.metadata(module)?.field(token).signature;
    if (!signature) return 0;
    const typeArguments = this.tables.typeArguments(this.tables.canonical(owner));
    const handle = this.resolver.resolve(parseFieldSignature(signature), { module, typeArguments });
    return typeDescOf(handle) === undefined ? handle : 0;
  }
}
