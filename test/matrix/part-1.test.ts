import { declareMatrix } from './harness.js';

declareMatrix(1, 4);
