/**
The reason with which a worker stops the steps of a job that goes on elsewhere.
Unlike any other abort it leaves the job's children running, for the next worker to rejoin.
*/
export class HandOver extends Error {
	override name = 'AbortError';

	constructor() {
		super('This worker no longer holds the job');
	}
}
