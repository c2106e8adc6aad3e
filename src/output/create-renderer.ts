import { csvRenderer } from './csv.js';
import { jsonLinesRenderer, jsonRenderer } from './json.js';
import type { Format, Renderer, Rendering } from './renderer.js';
import type { Sink } from './sink.js';
import { textRenderer } from './text.js';

const RENDERERS = { text: textRenderer, json: jsonRenderer, jsonl: jsonLinesRenderer, csv: csvRenderer };

export function createRenderer(format: Format, sink: Sink, rendering: Rendering): Renderer {
  return RENDERERS[format](sink, rendering);
}
