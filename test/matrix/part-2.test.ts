import { declareMatrix } from './harness.js';

declareMatrix(2, 4);
