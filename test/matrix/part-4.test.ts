import { declareMatrix } from './harness.js';

declareMatrix(4, 4);
