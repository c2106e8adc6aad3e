// Starts a fixture's program under Wine, and has Microsoft's dbgcore.dll dump it.
import { cpSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { installAspNetCore, needsAspNetCore } from './aspnet-core.mjs';
import { assemblyName, build } from './build.mjs';
import { cachePath, cached, hashOf } from './cache.mjs';
import { run } from './tools.mjs';
import {
  DEFAULT_WINDOWS_RUNTIME,
  WINDOWS,
  addLauncher,
  installWindowsRuntime,
  installWindowsTool,
} from './windows-dotnet.mjs';
import { WinePrefix } from './wine.mjs';

/** The MINIDUMP_TYPE of each kind, as createdump.exe chooses it. */
const MINIDUMP_TYPES = { full: '41826', heap: '41A25', mini: '1005' };
const DEBUGGER_KEYS = 'Software\\Microsoft\\Windows NT\\CurrentVersion';
/** Earlier runtimes need the program wine-hook, or a thread dies at its second exception. */
const FIRST_WITHOUT_HOOK = 9;
const CRASH_DUMP = 'C:\\app\\core';

/** What stands in on Windows for each function of libc that the programs import. */
const LIBC = {
  gettid: 'kernel32.GetCurrentThreadId',
  // The one system call that the programs make is gettid.
  syscall: 'kernel32.GetCurrentThreadId',
  getpid: 'kernel32.GetCurrentProcessId',
  pause: 'user32.WaitMessage',
  // Both locks are free when zeroed, and neither can be entered twice.
  pthread_mutex_lock: 'kernel32.AcquireSRWLockExclusive',
  ...Object.fromEntries(
    ['_exit', 'abort', 'abs', 'memset', 'puts', 'qsort', 'strlen'].map((name) => [name, `ucrtbase.${name}`]),
  ),
};
/** Wine numbers the threads of a new prefix upward, in steps of 4. */
const THREAD_IDS = Array.from({ length: 512 }, (_, index) => 4 * (index + 1));

/** Starts the app that is published in `folder`, as C:\app. A crash leaves its dump in `folder`, named `core`. */
export function startOnWindows(spec, folder, variables, options) {
  const type = MINIDUMP_TYPES[spec.kind];
  if (!type) throw new Error(`A dump of the kind ${spec.kind} cannot be made on Windows.`);
  const prefix = new WinePrefix();
  try {
    const cwd = join(prefix.drive, 'app');
    symlinkSync(folder, cwd);
    symlinkSync(procFolder(), join(prefix.drive, 'proc'));
    cpSync(libcForWindows(), join(folder, 'libc.dll'));
    const root = join(prefix.drive, 'dotnet');
    const runtime = installWindowsRuntime(prefix, root, spec.runtime);
    if (needsAspNetCore(folder)) installAspNetCore(spec.runtime, root, WINDOWS);
    if (spec.kind !== 'full') registerDac(prefix, prefix.windowsPath(runtime.folder));

    const name = assemblyName(spec);
    const app = [prefix.windowsPath(addLauncher(join(cwd, `${name}.dll`))), ...(spec.args ?? [])];
    const env = { ...variables(CRASH_DUMP), ...runtime.env };
    if (env.DOTNET_GCName) env.DOTNET_GCName = env.DOTNET_GCName.replace(/^lib(.*)\.so$/, '$1.dll');
    const hook = hookFolder(spec);
    if (hook) {
      cpSync(join(hook, 'WineHook.dll'), join(folder, 'WineHook.dll'));
      env.DOTNET_STARTUP_HOOKS = 'C:\\app\\WineHook.dll';
    }
    const writer = installWindowsTool(prefix, build({ program: 'dump-writer' }), 'DumpWriter.dll');
    // As a debugger, the writer shares the program's variables, and so needs a runtime in the same installation.
    if (spec.debugger && parseInt(spec.runtime) < parseInt(DEFAULT_WINDOWS_RUNTIME))
      installWindowsRuntime(prefix, root);
    const commandLine = spec.debugger ? [writer.path, spec.debugger, type, CRASH_DUMP, ...app] : app;
    return {
      child: prefix.spawn(commandLine, { ...options, cwd, env }),
      writeDumps(dumps) {
        const output = dirname(dumps[0].path);
        const drive = prefix.mount(output);
        const requests = dumps.flatMap(({ kind }, index) => [MINIDUMP_TYPES[kind], `${drive}dump-${index}`]);
        prefix.run([writer.path, 'running', name, ...requests], { env: writer.env });
        dumps.forEach(({ path }, index) => renameSync(join(output, `dump-${index}`), path));
      },
      stop: () => prefix.close(),
    };
  } catch (error) {
    prefix.close();
    throw error;
  }
}

/** For any dump but a full one, the writer asks the runtime's DAC which memory to add. Under Wine it must be told where that is. */
function registerDac(prefix, runtime) {
  const dac = `${runtime}\\mscordaccore.dll`;
  prefix.setRegistryValue(`${DEBUGGER_KEYS}\\KnownManagedDebuggingDlls`, dac, 0);
  prefix.setRegistryValue(`${DEBUGGER_KEYS}\\MiniDumpAuxiliaryDlls`, `${runtime}\\coreclr.dll`, dac);
}

/** A libc.dll that has no code, and forwards each function to its stand-in. GNU ld can link one. */
function libcForWindows() {
  const definition = ['LIBRARY libc.dll', 'EXPORTS', ...Object.entries(LIBC).map((pair) => pair.join(' = ')), ''].join(
    '\n',
  );
  return cached(cachePath('wine', `libc-${hashOf(definition)}.dll`), (output) => {
    const file = `${output}.def`;
    writeFileSync(file, definition);
    try {
      run('ld', ['-m', 'i386pep', '--dll', '--entry=0', '-o', output, file]);
    } finally {
      rmSync(file);
    }
  });
}

/** Some programs wait until /proc shows that their threads sleep. On Windows that path is C:\proc, which says so at once. */
function procFolder() {
  return cached(cachePath('wine', 'proc'), (output) => {
    for (const id of THREAD_IDS) {
      const folder = join(output, 'self', 'task', String(id));
      mkdirSync(folder, { recursive: true });
      writeFileSync(join(folder, 'status'), 'State: sleeping\n');
    }
  });
}

/** The folder of the start-up hook, where the runtime needs one under Wine. */
export function hookFolder({ runtime }) {
  return parseInt(runtime) < FIRST_WITHOUT_HOOK ? build({ program: 'wine-hook', runtime }) : undefined;
}
