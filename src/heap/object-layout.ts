export * from '../dac/layout/object-layout.js';
