import { fileURLToPath } from 'node:url';

/** The bundle of `<name>.main.ts`. It lies beside this code in the bundle, and in dist/ when this code runs from src/. */
export function bundledScript(name: string, extension: 'js' | 'cjs' | 'css' = 'js'): string {
  const folder = import.meta.url.endsWith('.ts') ? '../../dist' : '.';
  return fileURLToPath(new URL(`${folder}/${name}.${extension}`, import.meta.url));
}
