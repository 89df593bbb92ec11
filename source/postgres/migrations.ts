import {channelTables} from '../sql/channels/tables.js';
import type {Tables} from '../sql/database.js';
import {jobTables} from '../sql/jobs/tables.js';
import {outboxTables} from '../sql/outbox/table.js';
import {workerTables} from '../sql/presence.js';
import {rateTables} from '../sql/rates.js';
import {scheduleTables} from '../sql/schedules/tables.js';
import {subscriberTables} from '../sql/services/tables.js';

/** What each version of the schema adds, from version 1 on. A version that was released never changes. */
export const migrations: ReadonlyArray<readonly Tables[]> = [
	[
		// Version 1
		jobTables,
		scheduleTables,
		subscriberTables,
		workerTables,
		outboxTables,
		rateTables,
		channelTables,
	],
];
