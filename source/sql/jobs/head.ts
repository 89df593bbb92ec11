import type {JobIdentity} from '../../queue/store/listing.js';

const largestListedRecord = 2000;

export function identityOf({format, event, id, subscriber, from, collects, child}: JobIdentity): JobIdentity {
	return {format, event, id, subscriber, from, collects, child};
}

/** What a listing reads in place of a large record. A small one has none, which spares most jobs the bytes. */
export function headOf(record: JobIdentity, json: string): string | null {
	return json.length > largestListedRecord ? JSON.stringify(identityOf(record)) : null;
}
