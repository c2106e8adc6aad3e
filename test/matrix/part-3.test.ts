import { declareMatrix } from './harness.js';

declareMatrix(3, 4);
