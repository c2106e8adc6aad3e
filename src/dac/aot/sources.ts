// What every facet of the engine reads from: the program's own tables, and its symbols if they are found.
import { DataError, ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import { fileName } from '../../common/paths.js';
import { ElfImage } from '../../images/elf/elf-image.js';
import { debugPathOf, findDebugFile } from '../../images/locate/debug-file.js';
import { findInModule } from '../../images/search-memory.js';
import { Definitions } from './program/definitions.js';
import { MethodMap } from './program/method-map.js';
import { MethodTables } from './program/method-tables.js';
import type { Program } from './program/program.js';
import { followThunks } from './program/thunks.js';
import { DebugInfo } from './symbols/debug-info.js';
import { DescribedTypes } from './symbols/described-types.js';

export class Sources {
  readonly definitions: Definitions;
  readonly tables: MethodTables;
  readonly methods: MethodMap;
  readonly image: ElfImage;
  readonly debugPath: string;

  constructor(readonly program: Program) {
    const { memory, runtimeModule } = program.target;
    this.definitions = new Definitions(program);
    this.tables = new MethodTables(program);
    const codeOf = (entryPoint: Address): Address => followThunks(program, entryPoint).code;
    this.methods = new MethodMap(program, this.definitions, this.tables, codeOf);
    this.image = new ElfImage(memory, runtimeModule.base, 'mapped');
    this.debugPath = debugPathOf(runtimeModule.path);
  }

  /** Undefined without the .dbg file. Only the file's headers are read here. */
  readonly symbols = lazy((): DescribedTypes | undefined => {
    const { image, program } = this;
    const { runtimeModule, binaries } = program.target;
    const buildId = ifReadable(() => image.buildId);
    const file = buildId && findDebugFile(runtimeModule.path, buildId, binaries);
    if (!file) return undefined;
    return new DescribedTypes(
      new DebugInfo(file, image.base - image.linkedBase),
      program,
      this.definitions,
      this.methods,
    );
  });

  /** The runtime's version is a constant among the program's strings, and is taken only if there is no other like it. */
  statedVersion(): string | undefined {
    const { memory, structs, target } = this.program;
    const places = findInModule(memory, target.runtimeModule, `\0${structs.layout.majorVersion}.0.`);
    const texts = Array.from(places, (place) => memory.terminatedUtf8(place + 1));
    const [version, ...others] = new Set(texts.filter((text) => /^\d+\.0\.\d+(-[\w.]+)?$/.test(text)));
    return others.length === 0 ? version : undefined;
  }

  get whyNoSymbols(): string {
    return `a Native AOT program keeps the names of its fields in ${fileName(this.debugPath)}, which was not found. Name its folder with --binaries`;
  }

  requireSymbols(): DescribedTypes {
    const symbols = this.symbols();
    if (!symbols) throw new DataError(this.whyNoSymbols);
    return symbols;
  }
}
