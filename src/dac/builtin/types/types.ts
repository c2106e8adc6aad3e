import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { ElementType } from '../../../images/metadata/element-type.js';
import { rowOf } from '../../../images/metadata/tokens.js';
import type {
  ArrayRecord,
  FieldRecord,
  StaticBases,
  TypeAccess,
  TypeRecord,
  WellKnownTypes,
} from '../../access/types.js';
import { localModuleStatics, type StaticsAccess } from '../../shared/local-module-statics.js';
import type { BuiltinModules } from '../modules.js';
import type { Structs } from '../../layout/structs.js';
import { Fields } from './fields.js';
import { localModules } from './local-modules.js';
import { MethodTables } from './method-tables.js';
import { Statics } from './statics.js';
import { TypeNames } from './type-names.js';
import { TypeResolver } from './type-resolver.js';

export class BuiltinTypes implements TypeAccess {
  readonly tables: MethodTables;
  readonly names: TypeNames;
  readonly resolver: TypeResolver;
  private readonly fieldDescs: Fields;
  private readonly statics: StaticsAccess;

  constructor(
    private readonly structs: Structs,
    private readonly modules: BuiltinModules,
  ) {
    this.tables = new MethodTables(structs);
    this.names = new TypeNames(structs, this.tables, modules);
    this.resolver = new TypeResolver(structs, this.tables, modules);
    this.fieldDescs = new Fields(structs, this.tables, modules, this.resolver);
    this.statics = structs.has('Module.DomainLocalModule')
      ? localModuleStatics(structs, localModules(structs, this.tables))
      : new Statics(structs, this.tables);
  }

  wellKnown(): WellKnownTypes {
    const { structs } = this;
    return {
      object: structs.global('ObjectMethodTable'),
      string: structs.global('StringMethodTable'),
      exception: structs.global('ExceptionMethodTable'),
      objectArray: structs.hasGlobal('ObjectArrayMethodTable')
        ? structs.global('ObjectArrayMethodTable')
        : structs.memory.pointer(
            structs.globalAddress('PredefinedArrayTypes') + ElementType.Object * structs.pointerSize,
          ),
      free: this.tables.free(),
    };
  }

  type(methodTable: Address): TypeRecord | undefined {
    return this.tables.record(methodTable);
  }

  definedType(module: Address, token: number): Address {
    return this.modules.lookUp(module, 'TypeDefToMethodTableMap', rowOf(token));
  }

  name(methodTable: Address): string | undefined {
    return ifReadable(() => this.names.name(methodTable));
  }

  fields(methodTable: Address): FieldRecord[] {
    return this.fieldDescs.declaredBy(methodTable);
  }

  typeArguments(methodTable: Address): Address[] {
    const { tables } = this;
    return tables.isArray(methodTable) ? [tables.element(methodTable)] : tables.typeArguments(methodTable);
  }

  structSize(methodTable: Address): number | undefined {
    return this.tables.structSize(methodTable);
  }

  array(methodTable: Address): ArrayRecord {
    const element = this.tables.element(methodTable);
    return {
      rank: this.tables.rank(methodTable),
      elementType: this.tables.declaredAs(element),
      elementMethodTable: element,
    };
  }

  staticBases(methodTable: Address): StaticBases {
    return this.statics.staticBases(methodTable);
  }

  threadStaticBases(methodTable: Address, thread: Address): StaticBases {
    return this.statics.threadStaticBases(methodTable, thread);
  }

  isInitialized(methodTable: Address): boolean {
    return this.statics.isInitialized(methodTable);
  }

  loadContext(methodTable: Address): Address {
    return this.modules.loadContext(this.tables.module(methodTable));
  }
}
