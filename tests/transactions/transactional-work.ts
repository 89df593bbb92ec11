import {parallel} from 'chainbus';
import {transactional} from 'chainbus/postgres';
import pg from 'pg';

const die = () => process.kill(process.pid, 'SIGKILL');

/** Kills this process when the COMMIT of the next transaction on this client has been answered, or just before it is sent. */
function dieAtCommit(client, when) {
	const {query} = pg.Client.prototype;
	pg.Client.prototype.query = function (this: pg.Client, ...parameters) {
		if (this.processID !== client.processID || parameters[0].text !== 'commit') {
			return query.apply(this, parameters);
		}

		return when === 'before' ? die() : query.apply(this, parameters).then(die);
	};
}

/** The Work of the tests whose workers are killed. The input names the table, and `variant` says when to die. */
export function define(bus, variant, {log}) {
	const write = transactional('write', async (table, {client}) => {
		log('write');
		await client.query(`insert into ${table} values ('written')`);
		if (variant === 'before' || variant === 'after') {
			dieAtCommit(client, variant);
		}

		return {table, at: new Date(7)};
	});
	const erase = transactional('erase', async ({table}, {client}) => {
		await client.query(`insert into ${table} values ('erased')`);
		if (variant === 'in undo') {
			dieAtCommit(client, 'after');
		}
	});
	const undoable = {...write, undo: (output, {submit}) => submit(erase, output)};
	const handOn = {name: 'hand on', func() {}};
	const fail = {name: 'fail', func: () => Promise.reject(new Error('refused'))};

	bus.work('last', write);
	bus.work('first', [write, handOn]);
	bus.work('task', {...handOn, tasks: write, next: {name: 'answer', func: table => ({table, at: new Date(7)})}});
	bus.work('branch', [parallel('both', [write, handOn]), {name: 'unwrap', func: ([output]) => output}]);
	bus.work('submitted', {name: 'outer', func: (table, {submit}) => submit(write, table)});
	bus.work('completes', [
		transactional('complete', async (table, context) => {
			log('write');
			await context.client.query(`insert into ${table} values ('written')`);
			context.complete({table, at: new Date(7)});
			if (variant !== undefined) {
				dieAtCommit(context.client, variant);
			}
		}),
		fail,
	]);
	bus.work('undone', [undoable, fail]);
	bus.work('retried', {
		...parallel('both', [[undoable, {name: 'flaky', func: () => (variant === undefined ? 'done' : fail.func())}]]),
		retry: 1,
	});
}
