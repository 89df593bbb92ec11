export type * from './store/jobs.js';
export type * from './store/lease.js';
export type * from './store/listing.js';
export type * from './store/producer-store.js';
export type * from './store/schedules.js';
export type * from './store/services.js';
export type * from './store/worker-store.js';
