export {explore, type ExploreOptions} from './explore/explore.js';
export {ScenarioError} from './explore/scenario-error.js';
export type {Scenario, ScenarioOutcome} from './explore/scenario.js';
export {record, type Recording} from './record.js';
export type {Recorded, RecordedRun} from './recorded.js';
