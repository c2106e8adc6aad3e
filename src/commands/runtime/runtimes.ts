import { CommandError, ifReadable } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { dumpedBuildId } from '../../dac/microsoft/find/runtime-build.js';
import { isSingleFileHost } from '../../dac/target/runtime-module.js';
import { readRuntimeVersion } from '../../dac/target/runtime-version.js';
import { defineCommand } from '../framework/command.js';
import { asCount, flag, optional } from '../framework/parameters.js';
import { asHex } from '../framework/result.js';
import { fullAddress } from '../framework/text.js';

export default defineCommand({
  summary: 'Show the runtime that the commands read',
  details: ['sos reads one runtime of .NET Core in a process, so there is none to switch to.'],
  needs: 'runtime',
  parameters: {
    netcore: flag('Choose the runtime of .NET Core', 'c'),
    netfx: flag('Choose the runtime of .NET Framework, which sos cannot read', 'f'),
    all: flag("Accepted for dotnet-dump's scripts", 'a'),
    id: optional(asCount, 'The runtime to choose'),
  },

  run({ id = 0, netfx }, { clr: { target, access } }) {
    if (netfx) throw new CommandError('sos cannot read the runtime of .NET Framework.');
    if (id !== 0) throw new CommandError(`there is no runtime ${id}: the only one is 0.`);
    const { runtimeModule } = target;
    const version = readRuntimeVersion(target, access);
    const runtime = {
      id,
      version: version?.product ?? null,
      fileVersion: version?.file ?? null,
      base: asHex(runtimeModule.base),
      size: runtimeModule.size,
      buildId: ifReadable(() => dumpedBuildId(target)) ?? null,
      path: runtimeModule.path,
      isSingleFile: !access.compiledProgram && isSingleFileHost(runtimeModule),
      isNativeAot: access.compiledProgram !== undefined,
      engine: access.engine,
    };
    return { runtimes: [runtime] };
  },

  *text({ runtimes }) {
    for (const { id, version, fileVersion, base, size, buildId, path, isSingleFile, isNativeAot, engine } of runtimes) {
      const place = `at ${fullAddress(base).toUpperCase()} size ${hex(size, 8).toUpperCase()}`;
      yield `#${id} .NET Core${isSingleFile ? ' (single-file)' : isNativeAot ? ' (Native AOT)' : ''} runtime ${fileVersion ?? version ?? 'of unknown version'} ${place}${buildId ? ` index ${buildId}` : ''}`;
      yield* [`    Runtime module path: ${path}`, `    Engine: ${engine}`];
    }
  },

  rows: ({ runtimes }) => runtimes,
});
