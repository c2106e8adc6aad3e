export * from '../../session/locate.js';
