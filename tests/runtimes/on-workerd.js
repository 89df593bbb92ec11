// Sends overlapping requests to worker.js. A request that hangs fails by its timeout.
import assert from 'node:assert/strict';
import {spawn} from 'node:child_process';
import {once} from 'node:events';
import {createInterface} from 'node:readline';
import {after, describe, test} from 'node:test';

const workerd = spawn(process.env.WORKERD, ['serve', 'workerd.capnp', '--control-fd=3'], {
	stdio: ['ignore', 'inherit', 'inherit', 'pipe'],
});
const exited = once(workerd, 'exit');
after(async () => {
	workerd.kill('SIGKILL');
	await exited;
});

const ports = new Map();
for await (const line of createInterface(workerd.stdio[3])) {
	const {socket, port} = JSON.parse(line);
	if (ports.set(socket, port).size === 2) {
		break;
	}
}

assert.equal(ports.size, 2, 'workerd did not start');

async function request(worker, path) {
	const response = await fetch(`http://127.0.0.1:${ports.get(worker)}/${path}`, {signal: AbortSignal.timeout(10_000)});
	assert.equal(response.status, 200);
	return response.json();
}

test('emits at module scope start their subscribers, with other ids in each isolate', async () => {
	const states = await Promise.all([...ports.keys()].map(worker => request(worker, 'state')));
	assert.equal(new Set(states.flatMap(({startIds}) => startIds)).size, 4);
});

for (const worker of ports.keys()) {
	const get = path => request(worker, path);
	const getThree = path => Promise.all([get(path), get(path), get(path)]);

	describe(`the ${worker} worker`, () => {
		for (const event of ['key', 'concurrency', 'limit', 'limit-key', 'interval-cap', 'limit-rate', 'rate']) {
			test(`requests take turns by ${event}, and so do later ones`, async () => {
				assert.deepEqual(await getThree(`emit/${event}`), [1, 1, 1]);
				assert.deepEqual(await getThree(`emit/${event}`), [1, 1, 1]);
			});
		}

		test('two requests at a time share a key with `perKey`', async () => {
			assert.equal(Math.max(...(await getThree('emit/per-key'))), 2);
		});

		test('a subscriber collects the events of several requests', async () => {
			assert.deepEqual(await getThree('collect/burst'), [1, 1, 1]);
			assert.deepEqual(await getThree('collect/batch'), [3, 3, 3]);
		});

		test('requests that are delayed until the same time all go on', async () => {
			assert.deepEqual(await getThree('delay'), [1, 1, 1]);
		});

		test('a message wakes Work in the request that waits for it', async () => {
			const [result] = await Promise.all([get('order/paid'), get('pay/paid')]);
			assert.equal(result, 'shipped');
		});

		test('another request can cancel Work, which is undone', async () => {
			const [result] = await Promise.all([get('order/cancelled'), get('cancel/cancelled')]);
			assert.equal(result, 'AbortError');
			assert.deepEqual((await get('state')).undone, ['seat']);
		});

		test('a debounced listener is called once for several requests', async () => {
			assert.deepEqual(await getThree('change'), [null, null, null]);
			assert.equal((await get('state')).debounced.length, 1);
		});

		test('nothing has been logged so far', async () => {
			assert.deepEqual((await get('state')).logged, []);
		});

		test('a key is freed after its grace, although the request that held it has ended', async () => {
			assert.deepEqual(await getThree('emit/grace'), ['TimeoutError', 'TimeoutError', 'TimeoutError']);
		});
	});
}
