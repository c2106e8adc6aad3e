// Runs Windows programs under Wine. Each user gets a prefix and a Wine server of its own.
import { spawn, spawnSync } from 'node:child_process';
import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join, relative } from 'node:path';
import { cachePath, cached, hashOf } from './cache.mjs';
import { download } from './runtimes.mjs';
import { neutralFolder, run } from './tools.mjs';

/** Where Debian's and Ubuntu's package wine64 puts its files. */
const WINE = '/usr/lib/wine/wine64';
const WINE_SERVER = '/usr/lib/wine/wineserver64';
const WINE_LIBRARIES = '/usr/lib/x86_64-linux-gnu/wine/x86_64-windows';
const DEBUGGING_TOOLS = ['Microsoft.Debugging.Platform.DbgEng', '20260109.1235.0'];
const REGISTRY_FILES = ['system.reg', 'user.reg', 'userdef.reg'];
/** Wine would offer to download its own .NET and browser for the first two, and add menu entries with the third. */
const OFF_DURING_SETUP = 'mscoree=;mshtml=;winemenubuilder.exe=';
/** Microsoft's dbghelp.dll goes before Wine's. No program here needs Wine's services, desktop or crash debugger. */
const OVERRIDES = 'dbghelp=n,b;mshtml=;winemenubuilder.exe=;services.exe=;explorer.exe=;winedbg.exe=';
const TIMEOUT_MS = 600_000;

export const isWineInstalled = () => existsSync(WINE) && existsSync(WINE_SERVER);

/** The folder of Microsoft's dbgcore.dll and dbghelp.dll, which write minidumps, for `amd64` or `x86`. */
export const debuggingTools = (architecture) => join(download(...DEBUGGING_TOOLS), 'content', architecture);

/**
 * A new Windows 10 that sees only its drive C: and the folders that are mounted. Its programs inherit no variables.
 * Call `close` when done.
 */
export class WinePrefix {
  #folder;
  #drives = new Map();

  constructor() {
    const template = templatePrefix();
    this.#folder = neutralFolder();
    for (const file of REGISTRY_FILES) cpSync(join(template, file), join(this.#folder, file));
    // Wine would otherwise set the prefix up again.
    writeFileSync(join(this.#folder, '.update-timestamp'), 'disable\n');
    mkdirSync(join(this.#folder, 'dosdevices'));
    /** The folder that is drive C:. */
    this.drive = join(this.#folder, 'drive_c');
    for (const part of ['Temp', 'AppData/Local', 'AppData/Roaming'])
      mkdirSync(join(this.drive, 'users/user', part), { recursive: true });
    symlinkSync(join(template, 'drive_c/windows'), join(this.drive, 'windows'));
    this.mount(this.drive);
  }

  /** Gives the folder the next drive letter, and returns its Windows path. */
  mount(folder) {
    const letter = String.fromCharCode('C'.charCodeAt(0) + this.#drives.size);
    symlinkSync(folder, join(this.#folder, 'dosdevices', `${letter.toLowerCase()}:`));
    this.#drives.set(letter, folder);
    return `${letter}:\\`;
  }

  /** The Windows path of a file on one of the drives. */
  windowsPath(file) {
    for (const [letter, folder] of this.#drives) {
      const path = relative(folder, file);
      if (!path.startsWith('..')) return `${letter}:\\${path.replaceAll('/', '\\')}`;
    }
    throw new Error(`${file} is on no drive of the Wine prefix.`);
  }

  /** Sets a string or a DWORD under HKEY_LOCAL_MACHINE. Call it before the first program starts. */
  setRegistryValue(key, name, value) {
    const data = typeof value === 'number' ? `dword:${value.toString(16).padStart(8, '0')}` : JSON.stringify(value);
    const section = `[${key.replaceAll('\\', '\\\\')}]`;
    appendFileSync(join(this.#folder, 'system.reg'), `\n${section}\n${JSON.stringify(name)}=${data}\n`);
  }

  /** As `spawn` of Node, for a Windows path and its arguments. `cwd` is a folder of this machine on one of the drives. */
  spawn(commandLine, options = {}) {
    return spawn(WINE, commandLine, this.#optionsWith(options));
  }

  /** As `spawnSync` of Node. With `mergesOutput`, stdout also has what goes to stderr, in order. */
  spawnSync(commandLine, { mergesOutput, ...options } = {}) {
    const [program, ...args] = [
      ...(mergesOutput ? ['/bin/sh', '-c', 'exec "$@" 2>&1', 'sh'] : []),
      WINE,
      ...commandLine,
    ];
    return spawnSync(program, args, this.#optionsWith({ encoding: 'utf8', maxBuffer: Infinity, ...options }));
  }

  /** Runs a program to its end and returns its stdout. A failure throws with all that it printed. */
  run(commandLine, options = {}) {
    return run(WINE, commandLine, this.#optionsWith(options));
  }

  /** The program and the variables with which another tool can start a Windows program in this prefix. */
  launcher() {
    return { program: WINE, env: this.#optionsWith({}).env };
  }

  /** Ends every program of this prefix, and deletes the prefix. */
  close() {
    stopServer(this.#folder);
    rmSync(this.#folder, { recursive: true, force: true });
  }

  #optionsWith({ env, cwd = this.drive, ...options }) {
    // Through PWD, Wine finds the drive of a folder that is a link.
    const ours = { ...environmentOf(this.#folder), WINEDLLOVERRIDES: OVERRIDES, PWD: cwd };
    return { cwd, timeout: TIMEOUT_MS, killSignal: 'SIGKILL', ...options, env: { ...ours, ...env } };
  }
}

/** Debian's Wine makes a folder for its server in TMPDIR, which thus goes with the prefix. */
function environmentOf(prefix) {
  return { WINEPREFIX: prefix, HOME: prefix, TMPDIR: prefix, USER: 'user', LANG: 'C.UTF-8', WINEDEBUG: '-all' };
}

/** The server ends its programs, and then itself. */
function stopServer(prefix) {
  for (const action of ['--kill', '--wait']) spawnSync(WINE_SERVER, [action], { env: environmentOf(prefix) });
}

/** Setting a prefix up takes seconds, so all prefixes share the Windows folder of this one. */
function templatePrefix() {
  if (!isWineInstalled())
    throw new Error(`Running a Windows program needs the package wine64, and there is no ${WINE}.`);
  const key = hashOf(String(statSync(WINE).mtimeMs), ...DEBUGGING_TOOLS);
  return cached(cachePath('wine', `prefix-${key}`), (output) => {
    const prefix = neutralFolder();
    const env = { ...environmentOf(prefix), WINEDLLOVERRIDES: OFF_DURING_SETUP };
    try {
      run(WINE, ['winecfg', '-v', 'win10'], { env, stdio: 'ignore', timeout: TIMEOUT_MS });
      // The server saves the registry when it ends.
      stopServer(prefix);
      for (const file of REGISTRY_FILES) cpSync(join(prefix, file), join(output, file));
      copyWindowsFolder(join(prefix, 'drive_c/windows'), join(output, 'drive_c/windows'));
    } finally {
      stopServer(prefix);
      rmSync(prefix, { recursive: true, force: true });
    }
  });
}

/** Wine copies 600 MB of its own libraries into a prefix. Links to the originals serve as well. */
function copyWindowsFolder(from, to) {
  const system = join(from, 'system32');
  for (const name of readdirSync(WINE_LIBRARIES).filter((file) => existsSync(join(system, file)))) {
    rmSync(join(system, name));
    symlinkSync(join(WINE_LIBRARIES, name), join(system, name));
  }
  const tools = debuggingTools('amd64');
  for (const name of ['dbgcore.dll', 'dbghelp.dll']) {
    rmSync(join(system, name), { force: true });
    cpSync(join(tools, name), join(system, name));
  }
  cpSync(from, to, { recursive: true, verbatimSymlinks: true });
}
