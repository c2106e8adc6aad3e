// The +aot variant. A publish takes long, so one Native AOT program holds several of the fixture programs.

export const AOT_PROJECT = 'aot';
/** The programs that dumps/programs/aot includes. Any other is published by itself. */
export const AOT_PROGRAMS = ['exceptions', 'hangs', 'locks', 'objects', 'roots'];

export function asAot(spec) {
  if (!AOT_PROGRAMS.includes(spec.program)) return spec;
  return {
    ...spec,
    program: AOT_PROJECT,
    args: [spec.program, ...(spec.args ?? [])],
    // The project asks for the server GC only to have it linked in.
    env: { DOTNET_gcServer: '0', ...spec.env },
  };
}
