import {once} from 'node:events';

/** A platform stops a process with SIGTERM, and Ctrl+C stops it with SIGINT. */
export const untilStopped = (): Promise<unknown> => Promise.race([once(process, 'SIGTERM'), once(process, 'SIGINT')]);
