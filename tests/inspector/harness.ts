import {request} from 'node:http';
import {text} from 'node:stream/consumers';
import {startInspector} from 'chainbus/inspector';
import {setup} from '../helpers/index.js';

/** A bus with an inspector, and the means to ask that what its page asks. */
export async function inspected(t, options = {}, busOptions = {}) {
	const context = setup(busOptions);
	const inspector = await startInspector(context.bus, options);
	t.teardown(() => inspector.close());
	const {port, searchParams} = new URL(inspector.url);
	const token = searchParams.get('token');

	/** Whatever its headers say, the request goes to this inspector. */
	const send = (method, path, query = {token}, headers = {}) => new Promise((resolve, reject) => {
		request({host: '127.0.0.1', port, method, path: `${path}?${new URLSearchParams(query)}`, headers, agent: false}, response => {
			resolve(text(response).then(body => ({status: response.statusCode, headers: response.headers, body})));
		}).on('error', reject).end();
	});

	const ask = method => async (path, query = {}) => {
		const {status, body} = await send(method, path, {...query, token});
		t.is(status, 200, body);
		return JSON.parse(body);
	};

	const get = ask('GET');
	const rows = async filter => (await get('/runs', filter)).rows;
	const latest = async filter => get('/run', {key: (await rows(filter))[0].key});
	return {...context, inspector, port, token, send, get, post: ask('POST'), rows, latest};
}

export const outline = ({spans}) => spans.map(({depth, kind, name, attempt, status}) => `${'  '.repeat(depth)}${kind} ${name}${attempt ? ` ${attempt}` : ''}: ${status}`);

export const culpritOf = ({spans, culprit}) => spans.find(({key}) => key === culprit);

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
		jobs: async ({status, event}) => ({jobs: jobs.filter(job => (status ?? job.status) === job.status && (event ?? job.event) === job.event), cursor: undefined}),
		async job(event, id) {
			const job = jobs.find(job => job.event === event && job.id === id);
			return job && {steps: [], undos: [], ...job};
		},
		retry: act('retry', ['failed'], {status: 'waiting'}),
		cancel: act('cancel', ['waiting', 'delayed', 'running'], {status: 'failed', error: new Error('cancelled')}),
	};
}
