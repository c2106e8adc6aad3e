import { DataError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { BlobReader } from '../../images/metadata/blob-reader.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { Metadata } from '../../images/metadata/metadata.js';
import { makeToken, Table, tableOf, type Token } from '../../images/metadata/tokens.js';
import { manifestMetadata } from '../../images/pe/ready-to-run.js';
import type { ModuleRecord } from '../access/modules.js';
import { imagesOf } from '../target/module-images.js';
import { PRIMITIVE_NAMES } from '../shared/primitive-names.js';
import type { StubRuntime } from './stub-runtime.js';

const LONGEST_SIGNATURE = 4096;
const DEEPEST_NESTING = 64;
const OTHER_MODULE = 0x80;
const MethodFlags = { generic: 0x04, slot: 0x08, memberRef: 0x10, owner: 0x40, otherModule: 0x80 };
const RuntimeType = { nativeValue: 0x3d, canonical: 0x3e, otherModule: 0x3f };
const GENERIC_METHOD = 0x10;
const TYPE_TABLES = [Table.TypeDef, Table.TypeRef, Table.TypeSpec];

type Namer = (signature: ImportSignature) => string;

const method: Namer = (signature) => signature.method();
const definition: Namer = (signature) => signature.member(Table.MethodDef);
const reference: Namer = (signature) => signature.member(Table.MemberRef);
const helper = (purpose: string): Namer => {
  return (signature) => `${purpose} ${signature.type()}`;
};
const genericLookup: Namer = () => 'a lookup in a generic dictionary';

/** The namers are indexed by the kind of fixup, which is the signature's first byte. */
const NAMERS: Readonly<Partial<Record<number, Namer>>> = {
  0x07: genericLookup,
  0x08: genericLookup,
  0x09: genericLookup,
  0x13: method,
  0x14: definition,
  0x15: reference,
  0x16: method,
  0x17: definition,
  0x18: reference,
  0x1a: (signature) => `the runtime's helper ${prefixedHex(signature.unsigned())}`,
  0x1c: helper('the allocator of'),
  0x1d: helper('the allocator of'),
  0x1e: helper('a test for'),
  0x1f: helper('a cast to'),
  0x21: helper('the static constructor of'),
  0x22: helper('the statics of'),
  0x23: helper('the statics of'),
  0x24: helper('the thread statics of'),
  0x25: helper('the thread statics of'),
  0x2c: (signature) => `a new delegate to ${signature.method()}`,
};

/** Whether a signature that starts with this byte is for something that code calls, and not for data or a check. */
export function isCall(kind: number): boolean {
  return (kind & ~OTHER_MODULE) in NAMERS;
}

/** What the import whose signature lies at the address is for. Nothing of it need be loaded. */
export function importName(runtime: StubRuntime, module: ModuleRecord, address: Address): string | undefined {
  const bytes = Buffer.alloc(LONGEST_SIGNATURE);
  const length = runtime.target.memory.read(address, bytes);
  const signature = new ImportSignature(bytes.subarray(0, length), (index) => metadataAt(runtime, module, index));
  const kind = signature.u8();
  if (kind & OTHER_MODULE) signature.enterModule();
  return NAMERS[kind & ~OTHER_MODULE]?.(signature);
}

/** 0 is the module itself. Its assembly references follow, then the image's manifest, then that one's references. */
function metadataAt({ target, facets }: StubRuntime, module: ModuleRecord, index: number): Metadata {
  const images = imagesOf(target);
  const present = <T>(value: T | undefined): T => {
    if (value === undefined) throw new DataError('the dump lacks the metadata that an import refers to');
    return value;
  };
  const referenced = (from: Metadata, row: number): Metadata => {
    const { name } = from.assemblyRef(makeToken(Table.AssemblyRef, row));
    return present(images.metadata(present(facets.modules.list().find((it) => images.assemblyName(it) === name))));
  };
  const own = present(images.metadata(module));
  const beyond = index - own.rowCount(Table.AssemblyRef);
  if (beyond <= 0) return index === 0 ? own : referenced(own, index);
  const { start, end } = present(manifestMetadata(present(images.image(module))));
  const manifest = new Metadata(target.memory, module.imageBase + start, end - start);
  return beyond === 1 ? manifest : referenced(manifest, beyond - 1);
}

/** ECMA-335's encoding of types, with additions that say whose tokens follow. */
class ImportSignature extends BlobReader {
  constructor(
    bytes: Buffer,
    private readonly metadataAt: (index: number) => Metadata,
    private metadata = metadataAt(0),
    private depth = 0,
  ) {
    super(bytes, "an import's signature");
  }

  enterModule(): void {
    this.metadata = this.metadataAt(this.unsigned());
  }

  method(): string {
    const flags = this.unsigned();
    if (flags & MethodFlags.otherModule) this.enterModule();
    const owner = flags & MethodFlags.owner ? this.type() : undefined;
    if (flags & MethodFlags.slot) return `slot ${this.unsigned()} of ${owner}`;
    return this.member(flags & MethodFlags.memberRef ? Table.MemberRef : Table.MethodDef, owner, flags);
  }

  member(table: Table, owner?: string, flags = 0): string {
    const { metadata } = this;
    const token = makeToken(table, this.unsigned());
    const { parent, name, signature } =
      table === Table.MemberRef
        ? metadata.memberRef(token)
        : { ...metadata.method(token), parent: metadata.declaringType(token) };
    const typeArguments = flags & MethodFlags.generic ? this.typeArguments() : '';
    return `${owner ?? this.named(parent)}.${name}${typeArguments}(${this.nested(signature).parameters().join(', ')})`;
  }

  type(): string {
    if (++this.depth > DEEPEST_NESTING) throw this.damaged('it is nested too deeply');
    const { metadata } = this;
    const name = this.typeAfter(this.u8());
    this.metadata = metadata;
    this.depth--;
    return name;
  }

  private typeAfter(code: number): string {
    switch (code) {
      case RuntimeType.otherModule:
        return this.inOtherModule();
      case RuntimeType.canonical:
        return 'System.__Canon';
      case ElementType.Class:
      case ElementType.ValueType:
        return this.named(this.typeToken());
      case ElementType.GenericInst:
        return this.type() + this.typeArguments();
      case ElementType.SzArray:
        return `${this.type()}[]`;
      case ElementType.Ptr:
        return `${this.type()}*`;
      case ElementType.ByRef:
        return `${this.type()}&`;
      case ElementType.Array:
        return this.array();
      case ElementType.Var:
        return `!${this.unsigned()}`;
      case ElementType.MVar:
        return `!!${this.unsigned()}`;
      case ElementType.FnPtr:
        return `delegate*(${this.parameters().join(', ')})`;
      case ElementType.RequiredModifier:
      case ElementType.OptionalModifier:
        this.typeToken();
        return this.type();
      case RuntimeType.nativeValue:
        return this.type();
      default:
        if (!(code in PRIMITIVE_NAMES)) throw this.damaged(`${prefixedHex(code)} is no type`);
        return `System.${PRIMITIVE_NAMES[code]}`;
    }
  }

  /** The other module is that of a generic type's definition, and not that of its arguments. */
  private inOtherModule(): string {
    const outer = this.metadata;
    this.enterModule();
    if (this.peek() !== ElementType.GenericInst) return this.type();
    this.u8();
    const generic = this.type();
    this.metadata = outer;
    return generic + this.typeArguments();
  }

  private array(): string {
    const element = this.type();
    const rank = this.unsigned();
    if (rank < 1 || rank > DEEPEST_NESTING) throw this.damaged(`an array has rank ${rank}`);
    this.list(() => this.unsigned());
    this.list(() => this.signed());
    return `${element}[${','.repeat(rank - 1) || '*'}]`;
  }

  private parameters(): string[] {
    if (this.u8() & GENERIC_METHOD) this.unsigned();
    const types: string[] = [];
    for (let count = this.unsigned(); count >= 0; count--) types.push(this.type());
    return types.slice(1);
  }

  private typeArguments(): string {
    return `<${this.list(() => this.type()).join(', ')}>`;
  }

  private typeToken(): Token {
    const coded = this.unsigned();
    return makeToken(TYPE_TABLES[coded & 3] ?? Table.Module, coded >>> 2);
  }

  private named(token: Token): string {
    const { metadata } = this;
    if (tableOf(token) === Table.TypeSpec) return this.nested(metadata.typeSpec(token)).type();
    const name = tableOf(token) === Table.TypeDef ? metadata.typeDefName(token) : metadata.typeRefName(token);
    return name.replace(/`\d+/g, '');
  }

  private nested(blob: Buffer): ImportSignature {
    return new ImportSignature(blob, this.metadataAt, this.metadata, this.depth);
  }
}
