import type {JobRecord} from '../queue/format/records.js';
import type {HeldBackJobs} from '../queue/store/held-back.js';
import type {WorkerLink} from './worker-link.js';

export class RedisHeldBackJobs implements HeldBackJobs {
	readonly #link: WorkerLink;

	constructor(link: WorkerLink) {
		this.#link = link;
	}

	async releaseOverdue(milliseconds: number): Promise<JobRecord[]> {
		const link = this.#link;
		const released: JobRecord[] = [];
		let cursor = '0';
		const review = (): Promise<[cursor: string, heads: string[]]> =>
			link.script('reviewHeldBack', [], cursor, Date.now(), milliseconds);
		do {
			const [next, heads] = (await link.persist(review, link.whileTaking)) ?? ['0', []];
			released.push(...heads.map(head => JSON.parse(head) as JobRecord));
			cursor = next;
		} while (cursor !== '0');

		return released;
	}
}
