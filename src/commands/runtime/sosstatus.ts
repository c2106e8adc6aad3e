import { cacheFolder } from '../../common/cache-folder.js';
import { ifReadable, SosError } from '../../common/errors.js';
import { VERSION } from '../../common/version.js';
import { isSingleFileHost } from '../../dac/target/runtime-module.js';
import { readRuntimeVersion } from '../../dac/target/runtime-version.js';
import { type MissingFile, missingFiles } from '../../code/missing-files.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { kindOf } from '../../minidump/dump-kind.js';
import { defineCommand } from '../framework/command.js';
import { labelled } from '../framework/text.js';

const LABEL_WIDTH = 15;
const FORMAT_NAMES = { minidump: 'minidump', 'elf-core': 'ELF core' };
const NEEDED_FOR = {
  symbols: 'for fields, statics, source lines and locks',
  assembly: 'names and IL',
  pdb: 'source lines',
  'windows-pdb': 'source lines; it is a Windows PDB, which sos cannot read',
  runtime: "the runtime's code and tables",
};

export default defineCommand({
  summary: 'Show what the dump is, which engine reads it and why, and which files are missing',
  details: ['It also works when no runtime can be opened, and then says why.'],
  needs: 'dump',
  parameters: {},

  async run(_, { session }) {
    const { dump, options } = session;
    const opened = await session.openRuntime().catch((error: unknown) => {
      if (error instanceof SosError) return error;
      throw error;
    });
    const clr = opened instanceof SosError ? undefined : opened;
    const symbolServers = [options.symbolServer ?? session.binaries.store.servers.map(({ url }) => url.href)].flat();
    return {
      path: dump.path,
      isLive: dump.live !== undefined,
      format: dump.format,
      kind: kindOf(dump),
      os: dump.os,
      architecture: dump.architecture,
      processId: dump.processId ?? null,
      truncation: dump.truncation ?? null,
      runtime: clr ? describeRuntime(clr) : null,
      gc: (clr && describeGc(clr)) ?? null,
      engine: clr?.access.engine ?? null,
      engineReason: opened instanceof SosError ? opened.message : session.engineReason,
      missingFiles: clr
        ? missingFiles(clr)
        : session.binaries.missing().map((path): MissingFile => ({ path, kind: 'runtime' })),
      binaries: options.binaries,
      symbolServer: symbolServers.at(0) ?? null,
      symbolServers,
      cache: cacheFolder() ?? null,
      sosVersion: VERSION,
    };
  },

  *text(status) {
    const { runtime, gc, truncation } = status;
    const line = (label: string, value: string): string => labelled(label, value, LABEL_WIDTH);
    const indented = (text: string): string => ' '.repeat(LABEL_WIDTH) + text;
    if (status.isLive) yield line('Target', 'a running process');
    else yield* [line('Dump', status.path), line('Format', FORMAT_NAMES[status.format]), line('Kind', status.kind)];
    if (truncation) yield line('Truncated', `${truncation.actualSize} of ${truncation.expectedSize} bytes`);
    yield line('System', `${status.os} ${status.architecture}`);
    if (status.processId !== null) yield line('Process', String(status.processId));
    if (runtime) {
      yield line(
        'Runtime',
        `.NET ${runtime.version ?? 'of unknown version'}${runtime.isSingleFile ? ', single-file' : runtime.isNativeAot ? ', Native AOT' : ''}`,
      );
      yield indented(runtime.path);
      const mode = gc?.server ? `server with ${gc.heapCount} heaps` : 'workstation';
      yield line('GC', gc ? `${mode}, ${gc.regions ? 'regions' : 'segments'}` : 'not in the dump');
    }
    yield line('Engine', status.engine ?? 'none');
    yield* status.engineReason.split('\n').map(indented);
    yield line('Binaries', status.binaries.join(', ') || 'none given');
    yield line('Symbol server', status.symbolServers.join(', ') || 'none');
    yield line('Cache', status.cache ?? 'none');
    if (!runtime && status.missingFiles.length === 0) return;
    yield line('Missing files', String(status.missingFiles.length || 'none'));
    for (const { path, kind } of status.missingFiles) yield `    ${path} (${NEEDED_FOR[kind]})`;
    const kinds = new Set(status.missingFiles.map(({ kind }) => kind));
    if (kinds.delete('windows-pdb')) yield 'Build with <DebugType>portable</DebugType> to get a PDB that sos reads.';
    if (kinds.size > 0) yield 'Name their folder with --binaries, or fetch them with --symbol-server.';
  },

  csvRows: ({ missingFiles }) => missingFiles,
});

function describeRuntime({ target, access }: ManagedProcess): {
  version: string | null;
  path: string;
  isSingleFile: boolean;
  isNativeAot: boolean;
} {
  return {
    version: readRuntimeVersion(target, access)?.product ?? null,
    path: target.runtimeModule.path,
    isSingleFile: !access.compiledProgram && isSingleFileHost(target.runtimeModule),
    isNativeAot: access.compiledProgram !== undefined,
  };
}

function describeGc({ access }: ManagedProcess): { server: boolean; heapCount: number; regions: boolean } | undefined {
  const layout = ifReadable(() => access.gc.layout());
  return layout && { server: layout.server, heapCount: layout.heaps.length, regions: layout.regions };
}
