/** Has the operating methods of a QueueExecutor, and notes what it is told to do. */
export function fakeQueue(jobs) {
	const actions = [];
	const act = (action, from, change) => async (event, id) => {
		actions.push([action, event, id]);
		const job = jobs.find(job => job.event === event && job.id === id && from.includes(job.status));
		return job !== undefined && Boolean(Object.assign(job, change));
	};

	return {
		actions,
		jobs: async ({status, event}) => ({
			jobs: jobs.filter(job => (status ?? job.status) === job.status && (event ?? job.event) === job.event),
			cursor: undefined,
		}),
		async job(event, id) {
			const job = jobs.find(job => job.event === event && job.id === id);
			return job && {steps: [], undos: [], ...job};
		},
		retry: act('retry', ['failed'], {status: 'waiting'}),
		cancel: act('cancel', ['waiting', 'delayed', 'running'], {status: 'failed', error: new Error('cancelled')}),
	};
}
