import {quote} from '../common/arguments.js';

/** Names a job in a message. */
export const describeJob = (event: string, id: string): string => `job ${quote(id)} of event ${quote(event)}`;
