export {checkHasNone as checkVacant} from './only-one.js';
