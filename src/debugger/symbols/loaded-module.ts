import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { lazy, memoize } from '../../common/memo.js';
import { fileName } from '../../common/paths.js';
import { declaredName } from '../../code/methods-by-name.js';
import { isFrameworkAssembly, isStrangerTo } from '../../code/user-code.js';
import { isMarkedNonUser } from '../../code/user-code-marks.js';
import type { BinaryLocator } from '../../images/locate/binary-locator.js';
import { Metadata } from '../../images/metadata/metadata.js';
import type { AssemblyName } from '../../images/metadata/records.js';
import type { Token } from '../../images/metadata/tokens.js';
import { findPdb } from '../../images/pdb/find-pdb.js';
import { PortablePdb } from '../../images/pdb/portable-pdb.js';
import type { SequencePoint } from '../../images/pdb/sequence-points.js';
import { PeImage } from '../../images/pe/pe-image.js';
import type { ByteSource } from '../../minidump/memory.js';
import type { ObjectId } from '../host/objects.js';

const METADATA_SIGNATURE = 'BSJB';
const COMPILER_GENERATED = 'System.Runtime.CompilerServices.CompilerGeneratedAttribute';
const ACCESSOR = /(^|\.)(get|set|add|remove)_/;

/** An assembly of the program, with its metadata and symbols. Unlike a session, it lasts while the program runs. */
export class LoadedModule {
  /** Whether steps stop in it. */
  isUserCode = false;
  /** Known only for the user's code. */
  isOptimized = true;
  private passedPdb?: PortablePdb;

  constructor(
    readonly id: ObjectId,
    /** A module without a file has only a name here. */
    readonly path: string,
    readonly base: Address,
    private readonly memory: ByteSource,
    private readonly binaries: BinaryLocator,
    /** The PDBs of a single-file app lie beside it. */
    private readonly executable: string,
  ) {}

  /** The runtime maps some images by section and leaves others as in their file, and ICorDebug does not tell which. */
  readonly image = lazy((): PeImage | undefined =>
    (['flat', 'mapped'] as const)
      .map((layout) => ifReadable(() => new PeImage(this.memory, this.base, layout)))
      .find((image) => ifReadable(() => image?.bytes(image.metadata?.rva ?? 0, 4).toString() === METADATA_SIGNATURE)),
  );

  readonly metadata = lazy((): Metadata | undefined => {
    const image = this.image();
    const directory = image?.metadata;
    return directory && new Metadata(this.memory, image.positionOf(directory.rva), directory.size);
  });

  readonly assembly = lazy((): AssemblyName | undefined => ifReadable(() => this.metadata()?.assembly()));

  private readonly ownPdb = lazy((): PortablePdb | undefined => {
    const image = this.image();
    return (
      image && ifReadable(() => findPdb(image, this.path.startsWith('/') ? this.path : this.executable, this.binaries))
    );
  });

  readonly isFramework = lazy((): boolean =>
    isFrameworkAssembly(
      this.path,
      () => this.name,
      () => this.assembly()?.publicKey,
    ),
  );

  get name(): string {
    return this.assembly()?.name ?? fileName(this.path).replace(/\.(dll|exe)$/i, '');
  }

  get pdb(): PortablePdb | undefined {
    return this.passedPdb ?? this.ownPdb();
  }

  /** For the PDB that a program passes along with the bytes of an assembly. */
  usePdb(bytes: Uint8Array): void {
    const source: ByteSource = {
      read: (at, target) => Buffer.from(bytes.subarray(at, at + target.length)).copy(target),
    };
    this.passedPdb = ifReadable(() => new PortablePdb(source, bytes.length));
  }

  /** The rule of stacks, in code/user-code.ts. `program` is the module with the entry point. */
  belongsToUser(program: LoadedModule | undefined): boolean {
    if (this.isFramework() || !this.metadata()) return false;
    const isEmbedded = ifReadable(() => this.image()?.debugEntries())?.some(({ kind }) => kind === 'embeddedPdb');
    if (this.pdb && !isEmbedded) return true;
    const [own, programs] = [this.assembly(), program?.assembly()];
    return !(own && programs && isStrangerTo(programs, own)) && (this.pdb !== undefined || !program?.pdb);
  }

  /** In order of IL offset, with the hidden ones. */
  readonly sequencePoints = memoize(
    (method: Token): readonly SequencePoint[] => ifReadable(() => this.pdb?.sequencePoints(method)) ?? [],
  );

  /** Steps also pass through auto-properties, and through what the compiler wrote without lines. */
  isUserMethod(method: Token): boolean {
    const metadata = this.metadata();
    if (!this.isUserCode || !metadata) return false;
    if (this.pdb && !this.sequencePoints(method).some(({ span }) => span)) return false;
    const isAutomatic = (): boolean =>
      ACCESSOR.test(metadata.method(method).name) &&
      metadata.customAttributes(method).some(({ typeName }) => typeName === COMPILER_GENERATED);
    return !ifReadable(() => isAutomatic() || isMarkedNonUser(metadata, method));
  }

  methodName(method: Token): string {
    const metadata = this.metadata();
    return (metadata && ifReadable(() => declaredName(metadata, method))) ?? '<unknown>';
  }
}
