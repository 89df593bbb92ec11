import type {JobFields} from '../queue/store/jobs.js';
import type {LeaseStatus, Sealed} from '../queue/store/lease.js';
import type {Aftermath} from './aftermath.js';
import {Batcher} from './batcher.js';
import type {Dialect} from './dialect.js';
import {type Ended, type Ending, endJobs} from './jobs/ending.js';
import {type FieldsWrite, type Hold, readFields, writeFields} from './jobs/holding.js';
import {sizeOfJobs} from './jobs/inserting.js';
import {type Parking, parkJobs} from './jobs/parking.js';
import {type Sealing, sealIfAllNew, sealJobs} from './jobs/sealing.js';
import type {Link} from './link.js';
import {noOtherServices, readOtherServices} from './services/service-store.js';

type ExposedSealing = Sealing & {readonly isExposed: boolean};

/** What one worker's jobs do all the time, and so do together. */
export type LeaseBatches = {
	readonly opens: Batcher<Hold, JobFields | undefined>;
	readonly writes: Batcher<FieldsWrite, LeaseStatus>;
	readonly parkings: Batcher<Parking, LeaseStatus | 'parked'>;
	readonly sealings: Batcher<ExposedSealing, Sealed>;
	readonly endings: Batcher<Ending, Ended>;
};

const sizeOfFields = ({fields}: {readonly fields: JobFields}): number =>
	Object.values(fields).reduce((size, value) => size + value.length, 0);

export function leaseBatches(link: Link, sql: Dialect, aftermath: Aftermath): LeaseBatches {
	const {database} = link;

	async function seal(sealings: readonly ExposedSealing[]): Promise<Array<Promise<Sealed>>> {
		const others = sealings.some(({isExposed}) => isExposed)
			? await database.run('read', () => readOtherServices(sql, link.location))
			: noOtherServices;
		const plainly = await aftermath.begin('statements', effects => sealIfAllNew(sql, effects, sealings));
		const rest = sealings.filter((sealing, nth) => !plainly.result[nth]);
		const outcomes =
			rest.length === 0 ? [] : await aftermath.commitBatch('transaction', effects => sealJobs(sql, effects, rest));
		return plainly.result.map(async isDone => {
			const outcome = isDone ? plainly.settled.then(() => ({status: 'held', blocked: []}) as const) : outcomes.shift()!;
			return {...(await outcome), others};
		});
	}

	return {
		opens: new Batcher(link, {run: holds => database.run('read', () => readFields(sql, holds))}),
		writes: new Batcher<FieldsWrite, LeaseStatus>(link, {
			run: writes => database.run('statements', () => writeFields(sql, writes)),
			sizeOf: sizeOfFields,
		}),
		parkings: new Batcher(link, {
			run: parkings => aftermath.commitBatch('statements', effects => parkJobs(sql, effects, parkings)),
		}),
		sealings: new Batcher(link, {run: seal, sizeOf: ({seal, additions}) => seal.length + sizeOfJobs(additions)}),
		endings: new Batcher<Ending, Ended>(link, {
			run: endings => aftermath.commitBatch('statements', effects => endJobs(sql, effects, endings)),
			sizeOf: sizeOfFields,
		}),
	};
}
