import {transactional} from 'chainbus/postgres';
import {gate, until} from '../helpers/index.js';
import {startProxy} from '../postgres/servers/index.js';
import {onPostgres} from './harness.js';
import {startWithTable} from './tables.js';

/** Runs one job, whose step does something more after its first write. `calls` counts how often the step has run. */
async function run(t, start, more, options?) {
	let calls = 0;
	const site = await startWithTable(
		start,
		(bus, insert) => {
			const write = transactional('write', async (_input, {client}) => {
				calls++;
				await insert(client, 'write');
				await more({...site, proxy, client, calls});
			});
			bus.work('e', write);
		},
		{isWorking: false},
	);
	const proxy = await startProxy(site.server);
	t.teardown(() => proxy.dispose());
	await site.worker({connection: proxy.url, ...options});
	await site.bus.enqueue('e', 1, {id: 'A'});
	await until(async () => (await site.executor.job('e', 'A').catch(() => {}))?.finishedAt);
	return {status: (await site.executor.job('e', 'A')).status, calls, written: await site.written()};
}

const once = calls => ({status: 'completed', calls, written: ['write']});

onPostgres('a commit whose answer is lost is not made again', async (t, start) => {
	t.deepEqual(await run(t, start, ({proxy}) => void proxy.dropAnswer(/commit\0/)), once(1));
});

onPostgres('a commit that never reached the server is made again', async (t, start) => {
	function loseCommit({client, calls}) {
		const {stream} = client.connection;
		const write = stream.write.bind(stream);
		stream.write = (chunk, ...rest) =>
			calls === 1 && chunk.includes('commit\0') ? stream.destroy() : write(chunk, ...rest);
	}

	t.deepEqual(await run(t, start, loseCommit), once(2));
});

onPostgres('a commit that is still under way when its connection is lost is waited for', async (t, start) => {
	async function slowCommit({client, table, proxy, server}) {
		await client.query(`create function slow() returns trigger language plpgsql as 'begin perform pg_sleep(1); return null; end';
			create table ${table}_slow (); create constraint trigger slow after insert on ${table}_slow
			deferrable initially deferred for each row execute function slow(); insert into ${table}_slow default values`);
		void until(
			async () => (await server.query(`select from pg_stat_activity where wait_event = 'PgSleep'`)).length > 0,
		).then(proxy.cut);
	}

	t.deepEqual(await run(t, start, slowCommit), once(1));
});

onPostgres('a step whose connection is ended runs again without a `retry`', async (t, start) => {
	const terminate = ({server, client, calls}) =>
		calls === 1 && server.terminateConnections().then(() => client.query('select 1'));
	t.deepEqual(await run(t, start, terminate), once(2));
});

onPostgres('a step runs again after the server has crashed', async (t, start) => {
	t.deepEqual(await run(t, start, ({server, calls}) => calls === 1 && server.crash().then(server.start)), once(2));
});

onPostgres('a step that always loses its connection fails in the end', async (t, start) => {
	const outcome = await run(t, start, ({client}) => client.query('select pg_terminate_backend(pg_backend_pid())'));
	t.deepEqual(outcome, {status: 'failed', calls: 10, written: []});
});

onPostgres('a step sits out a spell in which the server is read-only', async (t, start) => {
	const [reached, busy] = [gate(), gate()];
	const {bus, server, written, errors} = await startWithTable(start, (bus, insert) =>
		bus.work('e', {
			name: 'outer',
			async func(_input, {submit}) {
				reached.open();
				await busy.promise;
				await submit(transactional('write', (_input, {client}) => insert(client, 'write').then(() => {})));
			},
		}),
	);
	const result = bus.emitAsync('e');
	await reached.promise;
	await server.setReadOnly(true);
	busy.open();
	await until(() => errors.length > 0 && server.log().includes('cannot execute INSERT in a read-only'));
	await server.setReadOnly(false);
	await result;
	t.deepEqual(await written(), ['write']);
});
