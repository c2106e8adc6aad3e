// Holds the JSON of `clrstack -all -a` against what the stacks program reported of its variables.
import { expect } from 'vitest';

/** The innermost frame of the method, on any thread. */
export const frameOf = ({ threads }, method) =>
  threads.flatMap(({ frames }) => frames).find((frame) => new RegExp(`\\.${method}[[(]`).test(frame.method));
export const variableOf = (frame, name) =>
  [...frame.parameters, ...frame.locals].find((variable) => variable.name === name);

/** How the structs of the program read; it prints them in its own way. */
const STRUCTS = {
  'Point { X = 3, Y = -4 }': '{ X = 3, Y = -4 }',
  'Point { X = 5, Y = 6 }': '{ X = 5, Y = 6 }',
  'Box { Width = 640, Height = 480, Label = screen }': '{ Width = 640, Height = 480, Label = "screen" }',
  '[3, screen]': '{ key = 3, value = "screen" }',
  True: 'true',
  é: "'é'",
};

export function expectReportedValues(result, facts, except) {
  for (const [method, reported] of Object.entries<any>(facts.variables)) {
    for (const [name, { type, value, address }] of Object.entries<any>(reported)) {
      if (except.includes(`${method}.${name}`)) continue;
      const variable = variableOf(frameOf(result, method), name);
      const label = `${method}.${name}`;
      if (address !== undefined) expect(variable.value, label).toBe(address);
      if (value === undefined) continue;
      const text = type === 'System.String' ? `"${value}"` : (STRUCTS[value] ?? value);
      expect(variable.display ?? String(variable.value), label).toBe(text);
    }
  }
}

/** Variables that the program reported, and that are no longer live where it stops. */
export const DEAD = ['Optimised.dropped', 'Spin.step'];
