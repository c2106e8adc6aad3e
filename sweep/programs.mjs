// The programs that the sweep dumps. `launch(runtime, folder)` says how to start one in an empty folder of its own:
// - `args` for `dotnet`, and optionally `env`;
// - `ready`, a pattern in its output, or `readyFile`, a file that it makes;
// - optionally `work(process)`, which gives it a little to do. The sweep calls it over and over while the program runs.
// A program that cannot be launched so has a `sweep` of its own.
import { randomUUID } from 'node:crypto';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { runtimePack, exactVersion } from '../dumps/lib/runtimes.mjs';
import { mvcSite, packageFolder, sdkPath, sweepPath, toolHosts } from './installations.mjs';
import { service } from './service.mjs';

const PAGES = ['/', '/Home/Privacy', '/Home/Error', '/css/site.css', '/no-such-page'];
const REQUESTS_AT_ONCE = 10;

/** The SDK's tools and the current PowerShell need .NET 10. */
const isOld = (runtime) => parseInt(runtime) < 10;
const hosted = (...args) => [join(toolHosts(), 'Hosts.dll'), ...args];

function site() {
  const folder = mvcSite();
  return {
    args: [join(folder, 'Site.dll'), '--contentRoot', folder],
    env: { ASPNETCORE_URLS: 'http://127.0.0.1:0', Logging__LogLevel__Microsoft: 'Information' },
    ready: /Now listening on: (http:\/\/127\.0\.0\.1:\d+)\s/,
    async work({ readyMatch: [, address] }) {
      const get = async (_, index) => (await globalThis.fetch(address + PAGES[index % PAGES.length])).arrayBuffer();
      await Promise.all(Array.from({ length: REQUESTS_AT_ONCE }, get));
    },
  };
}

function msbuild(runtime, folder) {
  if (isOld(runtime)) return { args: hosted('msbuild', sweepPath('work', 'items.proj')), ready: /Build started/ };
  const library = join(folder, 'Library.csproj');
  writeFileSync(
    library,
    '<Project Sdk="Microsoft.NET.Sdk"><PropertyGroup><TargetFramework>net10.0</TargetFramework></PropertyGroup></Project>',
  );
  const options = [
    `-p:Library=${library}`,
    '-p:NuGetAudit=false',
    `-p:RestoreSources=${folder}`,
    '-nodeReuse:false',
    '-v:n',
  ];
  return {
    args: [sdkPath('MSBuild.dll'), sweepPath('work', 'rounds.proj'), ...options],
    env: { MSBuildEnableWorkloadResolver: 'false' },
    ready: /Build started/,
  };
}

function compilerServer(runtime, folder) {
  const compiler = isOld(runtime)
    ? packageFolder('Microsoft.Net.Compilers.Toolset', '4.0.1', 'tasks/netcoreapp3.1/bincore')
    : sdkPath('Roslyn', 'bincore');
  const pipe = `sos-sweep-${randomUUID()}`;
  const framework = runtimePack(exactVersion(runtime));
  const references = readdirSync(framework).filter((file) => /^System\..*dll$/.test(file));
  const method = (index) =>
    `public async Task<int> M${index}(List<string> all) { await Task.Yield(); return all.Where(s => s.Length > ${index}).Sum(s => s switch { "a" => 1, _ => 2 }); }`;
  const usings = 'using System.Collections.Generic; using System.Linq; using System.Threading.Tasks;';
  writeFileSync(
    join(folder, 'Work.cs'),
    `${usings} class Work {\n${Array.from({ length: 300 }, (_, index) => method(index)).join('\n')}\n}`,
  );
  const options = [
    '-target:library',
    '-debug:portable',
    '-nostdlib',
    ...references.map((file) => `-r:${join(framework, file)}`),
  ];
  return {
    args: [join(compiler, 'VBCSCompiler.dll'), `-pipename:${pipe}`],
    // The server puts its pipe there whatever TMPDIR says.
    readyFile: join('/tmp', pipe),
    work: (process) => process.runBeside([join(compiler, 'csc.dll'), `-shared:${pipe}`, ...options, 'Work.cs']),
  };
}

function powershell(runtime) {
  const args = ['-NoProfile', '-NonInteractive', '-File', sweepPath('work', 'pipelines.ps1')];
  const tool = () => join(packageFolder('PowerShell', '7.6.10', 'tools/net10.0/any/unix'), 'pwsh.dll');
  return {
    args: isOld(runtime) ? hosted('powershell', ...args) : [tool(), ...args],
    env: { POWERSHELL_TELEMETRY_OPTOUT: '1', POWERSHELL_UPDATECHECK: 'Off' },
    ready: /^ready$/m,
  };
}

function fsi(runtime) {
  const args = ['--readline-', '--usesdkrefs-'];
  let turn = 0;
  return {
    args: isOld(runtime) ? hosted('fsi', ...args) : [sdkPath('FSharp', 'fsi.dll'), ...args],
    ready: /^> /m,
    async work(process) {
      const name = `Tree${++turn}`;
      process.type(`type ${name}<'T> = Leaf | Node of ${name}<'T> * 'T * ${name}<'T>
let rec depth tree next = match tree with Leaf -> next 0 | Node(left, _, _) -> depth left (fun n -> next (n + 1))
let tree = List.fold (fun tree n -> Node(tree, struct (n, sqrt (float n)), Leaf)) Leaf [1 .. 20000]
[for _ in 1 .. 8 -> async { return try depth tree id / 0 with _ -> 0 }] |> Async.Parallel |> Async.RunSynchronously |> printfn "%A ${name} done";;\n`);
      while (!process.hasEnded && !process.output.includes(`${name} done`)) await sleep(20);
    },
  };
}

export const PROGRAMS = [
  { name: 'site', launch: site },
  { name: 'msbuild', launch: msbuild },
  { name: 'compiler', launch: compilerServer },
  { name: 'powershell', launch: powershell },
  { name: 'fsi', launch: fsi },
  service,
];
